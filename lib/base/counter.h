/* Counters with one writer, which any thread may read. */
#pragma once

#include <stdint.h>

/* A load and a store, not a locked add: only the owning thread writes. */
static inline void counter_add(uint64_t *counter, uint64_t n)
{
    __atomic_store_n(counter, __atomic_load_n(counter, __ATOMIC_RELAXED) + n, __ATOMIC_RELAXED);
}

static inline void counter_set(uint64_t *counter, uint64_t value)
{
    __atomic_store_n(counter, value, __ATOMIC_RELAXED);
}

static inline uint64_t counter_read(const uint64_t *counter)
{
    return __atomic_load_n(counter, __ATOMIC_RELAXED);
}

/* Receives a module's counters by name, so that reports need not know any module's list. */
typedef void counter_visitor(void *context, const char *name, uint64_t value);
