/*
 * The gateway's addresses, shared by the workers without locks. Each has a slot: a dense number
 * for arrays of state. An address here is a number: an IPv4 address, or an IPv6 /64 prefix.
 */
#pragma once

#include <stdalign.h>
#include <stdatomic.h>

#include "drivers/gateway/embedded_gateway.h"

#define NO_SLOT UINT32_MAX

/* Each is also the number of its bit in enum pdn_type. */
enum family {
    FAMILY_V4,
    FAMILY_V6,
    FAMILY_COUNT,
};

struct pool {
    uint64_t network;
    uint32_t size; /* 0 for a family that the APN lacks */
    uint8_t apn;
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
    _Atomic uint32_t *outside; /* a hash set of IPv4 addresses in no pool; a place is a slot */
    _Atomic uint32_t *holders; /* by slot: the TEID of the default bearer that took it last */
    imsi_t *reserved_for;      /* by slot; such a slot stays taken between its owner's sessions */
    uint32_t slot_count;
    unsigned apn_count;
    _Atomic uint32_t outside_count;
    struct pool pools[GATEWAY_MAX_APNS][FAMILY_COUNT];
};

/* Lays out the pools, and allocates nothing. */
bool addresses_plan(struct addresses *addresses, const struct embedded_gateway_config *config,
                    struct error *error);
bool addresses_allocate(struct addresses *addresses);
void addresses_free(struct addresses *addresses);

static inline bool pool_contains(const struct pool *pool, uint64_t address)
{
    return address - pool->network < pool->size;
}

static inline uint64_t pool_address(const struct pool *pool, uint32_t slot)
{
    return pool->network + (slot - pool->first_slot);
}

static inline uint64_t address_number(enum family family, const uint8_t *bytes)
{
    return family == FAMILY_V4 ? load_be32(bytes) : load_be64(bytes);
}

/* NULL for an address in no pool. */
const struct pool *addresses_pool_of_slot(const struct addresses *addresses, enum family family,
                                          uint32_t slot);
/* NO_SLOT for an address in no pool that has none yet, unless it is IPv4 and `add` gives it one. */
uint32_t addresses_find(struct addresses *addresses, enum family family, uint64_t address,
                        bool add);
/* False if it is taken already. */
bool addresses_take(struct addresses *addresses, uint32_t slot);
/* NO_SLOT if the pool is full. */
uint32_t addresses_take_any(struct addresses *addresses, struct pool *pool,
                            struct address_run *run);
void addresses_release(struct addresses *addresses, uint32_t slot);
