/*
 * The gateway's IPv4 addresses, shared by the workers without locks. Each address has a slot: a
 * dense number that indexes its session and is part of its TEID. Addresses are in host order.
 */
#pragma once

#include <stdalign.h>
#include <stdatomic.h>

#include "drivers/gateway/embedded_gateway.h"

#define NO_SLOT UINT32_MAX

struct pool {
    uint32_t network;
    uint32_t size;
    uint32_t first_slot;
    uint32_t run_len; /* how many addresses a worker sets aside at a time */
    /* The offset at which the next run starts. It goes round, which delays reuse. */
    alignas(CACHE_LINE) _Atomic uint32_t cursor;
};

/* The slots that one worker tries next in one pool. Start with zeros. */
struct address_run {
    uint32_t next;
    uint32_t end;
};

struct addresses {
    _Atomic uint64_t *taken;   /* a bit for each slot */
    _Atomic uint32_t *outside; /* a hash set of addresses in no pool; a place in it is a slot */
    uint32_t slot_count;
    unsigned pool_count;
    _Atomic uint32_t outside_count;
    struct pool pools[GATEWAY_MAX_APNS];
};

/* Lays out one pool for each APN, and allocates nothing. */
bool addresses_plan(struct addresses *addresses, const struct embedded_gateway_config *config,
                    struct error *error);
bool addresses_allocate(struct addresses *addresses);
void addresses_free(struct addresses *addresses);

static inline bool pool_contains(const struct pool *pool, uint32_t address)
{
    return address - pool->network < pool->size;
}

static inline uint32_t pool_address(const struct pool *pool, uint32_t slot)
{
    return pool->network + (slot - pool->first_slot);
}

/* NO_SLOT for an address in no pool that has none yet, unless `add` can give it one. */
uint32_t addresses_find(struct addresses *addresses, uint32_t address, bool add);
/* False if it is taken already. */
bool addresses_take(struct addresses *addresses, uint32_t slot);
/* NO_SLOT if the pool is full. */
uint32_t addresses_take_any(struct addresses *addresses, struct pool *pool,
                            struct address_run *run);
void addresses_release(struct addresses *addresses, uint32_t slot);
