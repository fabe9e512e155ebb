/* Wakes a thread that sleeps. While it is awake, ringing costs a fence and no system call. */
#pragma once

#include <sys/eventfd.h>

#include "lib/base/bytes.h"

struct doorbell {
    _Alignas(CACHE_LINE) bool armed;
    int fd;
};

/* The sleeper arms, looks once more for work, and only then sleeps. */
static inline void doorbell_arm(struct doorbell *doorbell)
{
    __atomic_store_n(&doorbell->armed, true, __ATOMIC_RELAXED);
    /* Pairs with doorbell_ring: either that look sees the work, or the ringer sees the flag. */
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
}

static inline void doorbell_disarm(struct doorbell *doorbell)
{
    __atomic_store_n(&doorbell->armed, false, __ATOMIC_RELAXED);
}

/* After publishing the work. */
static inline void doorbell_ring(struct doorbell *doorbell)
{
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (__atomic_load_n(&doorbell->armed, __ATOMIC_RELAXED) &&
        __atomic_exchange_n(&doorbell->armed, false, __ATOMIC_RELAXED))
        eventfd_write(doorbell->fd, 1);
}
