/* Reads the checkpoints back at start, before any lcore runs. */
#pragma once

#include "state/redis.h"
#include "state/tables.h"

struct restore_result {
    uint64_t restored;
    uint64_t skipped;
    bool whole; /* every shard was read */
};

/* Arms a UE's timers, and has the gateway take back its sessions. False if it cannot. */
typedef bool session_adopter(void *context, struct ue *ue);

/* Logs what happened. Waits a few seconds for Redis to appear, and longer if it is loading. */
struct restore_result restore_tables(const struct redis_config *config, struct tables *tables,
                                     session_adopter *adopt, void *context);
