/* A counter visitor that keeps one value. */
#pragma once

#include <stdint.h>
#include <string.h>

struct named_counter {
    const char *name;
    uint64_t value;
};

static inline void pick_counter(void *context, const char *name, uint64_t value)
{
    struct named_counter *wanted = context;
    if (strcmp(name, wanted->name) == 0)
        wanted->value = value;
}
