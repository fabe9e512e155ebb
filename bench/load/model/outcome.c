#include "bench/load/model/outcome.h"

const char *procedure_name(enum procedure procedure)
{
#define X(id, name) name,
    static const char *const names[PROCEDURE_COUNT] = {PROCEDURES(X)};
#undef X
    return names[procedure];
}

const char *failure_name(enum failure failure)
{
#define X(id, name) name,
    static const char *const names[FAILURE_COUNT] = {"none", FAILURES(X)};
#undef X
    return names[failure];
}
