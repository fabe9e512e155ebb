#include "bench/load/model/outcome.h"

const char *procedure_name(enum procedure procedure)
{
    static const char *const names[PROCEDURE_COUNT] = {
        [PROCEDURE_ATTACH] = "attach",   [PROCEDURE_REATTACH] = "reattach",
        [PROCEDURE_RELEASE] = "release", [PROCEDURE_SERVICE] = "service",
        [PROCEDURE_TAU] = "tau",         [PROCEDURE_DETACH] = "detach",
    };
    return names[procedure];
}

const char *failure_name(enum failure failure)
{
#define X(id, name) name,
    static const char *const names[FAILURE_COUNT] = {"none", FAILURES(X)};
#undef X
    return names[failure];
}
