/*
 * Makes a memif port survive its peer. The PMD handles a disconnection on the EAL's interrupt
 * thread, and unmaps the rings there even in the middle of a burst; nor does a client ever connect
 * again. The guard keeps that thread parked while frames arrive, lets it work only between bursts,
 * and restarts a client whose link is down.
 */
#pragma once

#include <rte_interrupts.h>
#include <rte_spinlock.h>

#include "lib/base/counter.h"
#include "lib/base/error.h"

struct memif_guard {
    rte_spinlock_t rings;         /* a burst only ever tries to take it */
    const uint64_t *frames_in;    /* the port's counter */
    struct rte_intr_handle *turn; /* NULL: not a memif port */
    uint16_t port;
    bool client;
    bool stopping, stopped;
    unsigned rounds_to_restart;
    unsigned handshakes; /* begun in a row without the link coming up */
};

/* Takes over starting and stopping the port, which is configured. For one port in a process. */
bool memif_guard_start(struct memif_guard *guard, uint16_t port, bool client,
                       const uint64_t *frames_in, struct error *error);
void memif_guard_stop(struct memif_guard *guard);

/* Around each burst. False means that the burst must be left for later. */
static inline bool memif_guard_enter(struct memif_guard *guard)
{
    return !guard->turn || rte_spinlock_trylock(&guard->rings);
}

static inline void memif_guard_leave(struct memif_guard *guard)
{
    if (guard->turn)
        rte_spinlock_unlock(&guard->rings);
}
