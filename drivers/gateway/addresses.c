#include "drivers/gateway/addresses.h"

#include "drivers/gateway/sparse.h"
#include "lib/base/hash.h"

#define WORD_BITS 64
/* One cache line of `taken`: in a large pool, workers do not share the lines that they fill. */
#define MAX_RUN_LEN (CACHE_LINE * 8)
/* A small pool has shorter runs, so that its addresses still come up in order. */
#define MIN_RUNS_IN_POOL 1024
/* The first slots. Twice the limit keeps probes short. */
#define OUTSIDE_SLOTS ((size_t)2 * GATEWAY_MAX_OUTSIDE)
/* Of a larger IPv6 pool, only the start is used. */
#define MAX_POOL_BITS 24

struct subnet {
    uint64_t network;
    unsigned host_bits;
};

/* False if the APN has no pool of this family. */
static bool subnet_of(const struct gateway_apn_config *apn, enum family family,
                      struct subnet *subnet)
{
    const struct ip_addr *pool = family == FAMILY_V4 ? &apn->pool : &apn->pool6;
    if (pool->family == IP_NONE)
        return false;
    unsigned bits = family == FAMILY_V4 ? 32 - apn->pool_prefix_len : 64 - apn->pool6_prefix_len;
    *subnet = (struct subnet){address_number(family, pool->bytes) >> bits << bits, bits};
    return true;
}

static bool check_apn(const struct gateway_apn_config *apn, struct error *error)
{
    if ((apn->pool.family || !apn->pool6.family) &&
        (apn->pool.family != IP_V4 || apn->pool_prefix_len < GATEWAY_MIN_PREFIX_LEN ||
         apn->pool_prefix_len > GATEWAY_MAX_PREFIX_LEN))
        return error_set(error, "the pool of APN %.*s must be an IPv4 network from /%d to /%d",
                         apn->apn.len, apn->apn.name, GATEWAY_MIN_PREFIX_LEN,
                         GATEWAY_MAX_PREFIX_LEN);
    if (apn->pool6.family &&
        (apn->pool6.family != IP_V6 || apn->pool6_prefix_len < GATEWAY_MIN_PREFIX6_LEN ||
         apn->pool6_prefix_len > GATEWAY_MAX_PREFIX6_LEN))
        return error_set(error, "pool6 of APN %.*s must be an IPv6 network from /%d to /%d",
                         apn->apn.len, apn->apn.name, GATEWAY_MIN_PREFIX6_LEN,
                         GATEWAY_MAX_PREFIX6_LEN);
    return true;
}

static bool plan_pool(struct addresses *addresses, const struct embedded_gateway_config *config,
                      unsigned index, enum family family, struct error *error)
{
    const struct gateway_apn_config *apn = &config->apns[index];
    struct subnet subnet;
    if (!subnet_of(apn, family, &subnet))
        return true;
    struct pool *pool = &addresses->pools[index][family];
    pool->size = 1U << min_size(subnet.host_bits, MAX_POOL_BITS);
    pool->network = subnet.network;
    pool->apn = index;
    pool->first_slot = addresses->slot_count;
    pool->run_len = min_size(max_size(pool->size / MIN_RUNS_IN_POOL, 1), MAX_RUN_LEN);
    addresses->slot_count += align_up(pool->size, MAX_RUN_LEN);

    for (unsigned i = 0; i < index; i++) {
        struct subnet other;
        if (subnet_of(&config->apns[i], family, &other) &&
            (subnet.network ^ other.network) >> max_size(subnet.host_bits, other.host_bits) == 0)
            return error_set(error, "the pools of APNs %.*s and %.*s overlap; give each its own",
                             config->apns[i].apn.len, config->apns[i].apn.name, apn->apn.len,
                             apn->apn.name);
    }
    return true;
}

bool addresses_plan(struct addresses *addresses, const struct embedded_gateway_config *config,
                    struct error *error)
{
    *addresses = (struct addresses){.slot_count = OUTSIDE_SLOTS, .apn_count = config->apn_count};
    for (unsigned i = 0; i < config->apn_count; i++) {
        if (!check_apn(&config->apns[i], error) ||
            !plan_pool(addresses, config, i, FAMILY_V4, error) ||
            !plan_pool(addresses, config, i, FAMILY_V6, error))
            return false;
    }
    return true;
}

bool addresses_allocate(struct addresses *addresses)
{
    size_t slots = addresses->slot_count;
    addresses->taken = sparse_map(slots / 8, false);
    addresses->outside = sparse_map(OUTSIDE_SLOTS * sizeof *addresses->outside, false);
    addresses->holders = sparse_map(slots * sizeof *addresses->holders, false);
    addresses->reserved_for = sparse_map(slots * sizeof *addresses->reserved_for, false);
    if (!addresses->taken || !addresses->outside || !addresses->holders || !addresses->reserved_for)
        return false;

    for (unsigned i = 0; i < addresses->apn_count; i++) {
        /* The network's address, the gateway's own, and the broadcast address. */
        const struct pool *pool = &addresses->pools[i][FAMILY_V4];
        if (pool->size) {
            addresses_take(addresses, pool->first_slot);
            addresses_take(addresses, pool->first_slot + 1);
            addresses_take(addresses, pool->first_slot + pool->size - 1);
        }
        if (addresses->pools[i][FAMILY_V6].size)
            addresses_take(addresses, addresses->pools[i][FAMILY_V6].first_slot);
    }
    return true;
}

void addresses_free(struct addresses *addresses)
{
    size_t slots = addresses->slot_count;
    sparse_unmap(addresses->taken, slots / 8);
    sparse_unmap(addresses->outside, OUTSIDE_SLOTS * sizeof *addresses->outside);
    sparse_unmap(addresses->holders, slots * sizeof *addresses->holders);
    sparse_unmap(addresses->reserved_for, slots * sizeof *addresses->reserved_for);
}

/* Entries are never removed, so a search can stop at the first empty place. */
static uint32_t find_outside(struct addresses *addresses, uint32_t address, bool add)
{
    for (uint32_t slot = mix64(address) % OUTSIDE_SLOTS;; slot = (slot + 1) % OUTSIDE_SLOTS) {
        uint32_t found = addresses->outside[slot];
        if (!found && (!add || addresses->outside_count >= GATEWAY_MAX_OUTSIDE))
            return NO_SLOT;
        if (!found && atomic_compare_exchange_strong(&addresses->outside[slot], &found, address)) {
            addresses->outside_count++;
            return slot;
        }
        if (found == address)
            return slot;
    }
}

static const struct pool *addresses_pool(const struct addresses *addresses, enum family family,
                                         uint64_t address)
{
    for (unsigned i = 0; i < addresses->apn_count; i++) {
        if (pool_contains(&addresses->pools[i][family], address))
            return &addresses->pools[i][family];
    }
    return NULL;
}

const struct pool *addresses_pool_of_slot(const struct addresses *addresses, enum family family,
                                          uint32_t slot)
{
    for (unsigned i = 0; i < addresses->apn_count; i++) {
        const struct pool *pool = &addresses->pools[i][family];
        if (slot - pool->first_slot < pool->size)
            return pool;
    }
    return NULL;
}

uint32_t addresses_find(struct addresses *addresses, enum family family, uint64_t address, bool add)
{
    const struct pool *pool = addresses_pool(addresses, family, address);
    if (pool)
        return pool->first_slot + (uint32_t)(address - pool->network);
    return family == FAMILY_V4 && address ? find_outside(addresses, address, add) : NO_SLOT;
}

static uint64_t slot_bit(uint32_t slot)
{
    return UINT64_C(1) << slot % WORD_BITS;
}

bool addresses_take(struct addresses *addresses, uint32_t slot)
{
    /* Pairs with addresses_release: the last holder has finished with the slot's session. */
    _Atomic uint64_t *word = &addresses->taken[slot / WORD_BITS];
    uint64_t bit = slot_bit(slot);
    return !(atomic_fetch_or_explicit(word, bit, memory_order_acquire) & bit);
}

void addresses_release(struct addresses *addresses, uint32_t slot)
{
    atomic_fetch_and_explicit(&addresses->taken[slot / WORD_BITS], ~slot_bit(slot),
                              memory_order_release);
}

/* The first slot from `slot` that looks free, or `end`. */
static uint32_t first_free(const struct addresses *addresses, uint32_t slot, uint32_t end)
{
    for (; slot < end; slot = align_up(slot + 1, WORD_BITS)) {
        uint64_t free_bits =
            ~atomic_load_explicit(&addresses->taken[slot / WORD_BITS], memory_order_relaxed) >>
            slot % WORD_BITS;
        if (free_bits)
            return min_size(slot + __builtin_ctzll(free_bits), end);
    }
    return end;
}

/* A run is only a hint, so another worker can still find its addresses when the pool is low. */
static bool next_run(const struct addresses *addresses, struct pool *pool, struct address_run *run)
{
    uint32_t end = pool->first_slot + pool->size;
    uint32_t cursor = pool->cursor;
    do {
        uint32_t slot = first_free(addresses, pool->first_slot + cursor, end);
        if (slot == end) {
            slot = first_free(addresses, pool->first_slot, pool->first_slot + cursor);
            if (slot == pool->first_slot + cursor)
                return false;
        }
        *run = (struct address_run){slot, align_up(slot + 1, pool->run_len)};
    } while (!atomic_compare_exchange_weak(&pool->cursor, &cursor, run->end - pool->first_slot));
    return true;
}

uint32_t addresses_take_any(struct addresses *addresses, struct pool *pool, struct address_run *run)
{
    do {
        while ((run->next = first_free(addresses, run->next, run->end)) < run->end) {
            uint32_t slot = run->next++;
            if (addresses_take(addresses, slot))
                return slot;
        }
    } while (next_run(addresses, pool, run));
    return NO_SLOT;
}
