/* Picks one counter out of those that a module reports. */
#pragma once

#include "lib/base/bytes.h"

struct counter_query {
    const char *name;
    uint64_t value;
    bool found;
};

/* A counter_visitor, whose context is the query. */
static inline void query_counter(void *context, const char *name, uint64_t value)
{
    struct counter_query *query = context;
    if (strcmp(name, query->name) == 0)
        *query = (struct counter_query){query->name, value, true};
}
