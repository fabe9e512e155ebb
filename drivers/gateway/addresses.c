#include "drivers/gateway/addresses.h"

#include <stdlib.h>

#include "lib/base/hash.h"

#define WORD_BITS 64
/* One cache line of `taken`: in a large pool, workers do not share the lines that they fill. */
#define MAX_RUN_LEN (CACHE_LINE * 8)
/* A small pool has shorter runs, so that its addresses still come up in order. */
#define MIN_RUNS_IN_POOL 1024
/* The first slots. Twice the limit keeps probes short. */
#define OUTSIDE_SLOTS (2 * GATEWAY_MAX_OUTSIDE)

static bool plan_pool(struct addresses *addresses, const struct embedded_gateway_config *config,
                      unsigned index, struct error *error)
{
    const struct gateway_apn_config *apn = &config->apns[index];
    if (apn->pool.family != IP_V4 || apn->pool_prefix_len < GATEWAY_MIN_PREFIX_LEN ||
        apn->pool_prefix_len > GATEWAY_MAX_PREFIX_LEN)
        return error_set(error, "the pool of APN %.*s must be an IPv4 network from /%d to /%d",
                         apn->apn.len, apn->apn.name, GATEWAY_MIN_PREFIX_LEN,
                         GATEWAY_MAX_PREFIX_LEN);

    struct pool *pool = &addresses->pools[index];
    pool->size = 1U << (32 - apn->pool_prefix_len);
    pool->network = load_be32(apn->pool.bytes) & ~(pool->size - 1);
    pool->first_slot = addresses->slot_count;
    pool->run_len = min_size(max_size(pool->size / MIN_RUNS_IN_POOL, 1), MAX_RUN_LEN);
    addresses->slot_count += align_up(pool->size, MAX_RUN_LEN);

    for (unsigned i = 0; i < index; i++) {
        const struct pool *other = &addresses->pools[i];
        if (pool_contains(other, pool->network) || pool_contains(pool, other->network))
            return error_set(error, "the pools of APNs %.*s and %.*s overlap; give each its own",
                             config->apns[i].apn.len, config->apns[i].apn.name, apn->apn.len,
                             apn->apn.name);
    }
    return true;
}

bool addresses_plan(struct addresses *addresses, const struct embedded_gateway_config *config,
                    struct error *error)
{
    *addresses = (struct addresses){.slot_count = OUTSIDE_SLOTS, .pool_count = config->apn_count};
    for (unsigned i = 0; i < config->apn_count; i++) {
        if (!plan_pool(addresses, config, i, error))
            return false;
    }
    return true;
}

bool addresses_allocate(struct addresses *addresses)
{
    addresses->taken = aligned_alloc(CACHE_LINE, addresses->slot_count / 8);
    addresses->outside = calloc(OUTSIDE_SLOTS, sizeof *addresses->outside);
    if (!addresses->taken || !addresses->outside)
        return false;
    memset(addresses->taken, 0, addresses->slot_count / 8);

    /* The network's address, the gateway's own, and the broadcast address. */
    for (unsigned i = 0; i < addresses->pool_count; i++) {
        const struct pool *pool = &addresses->pools[i];
        addresses_take(addresses, pool->first_slot);
        addresses_take(addresses, pool->first_slot + 1);
        addresses_take(addresses, pool->first_slot + pool->size - 1);
    }
    return true;
}

void addresses_free(struct addresses *addresses)
{
    free(addresses->taken);
    free(addresses->outside);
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

uint32_t addresses_find(struct addresses *addresses, uint32_t address, bool add)
{
    for (unsigned i = 0; i < addresses->pool_count; i++) {
        const struct pool *pool = &addresses->pools[i];
        if (pool_contains(pool, address))
            return pool->first_slot + (address - pool->network);
    }
    return address ? find_outside(addresses, address, add) : NO_SLOT;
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
