/* Fixed-size records for every shard, named by generation-tagged handles. */
#pragma once

#include "lib/base/counter.h"
#include "lib/base/shard.h"

/*
 * Slot n of every shard comes before slot n + 1 of any, and freed slots are reused first. So the
 * memory in use is dense, and a lightly used pool touches few pages.
 */
struct pool {
    uint8_t *records; /* zeroed at first */
    uint32_t record_size;
    uint32_t capacity; /* of each shard */
};

/* One shard's part of a pool. All zero when empty. */
struct pool_shard {
    uint64_t used;
    uint32_t high_water; /* slots from here up were never used */
    uint32_t free_list;  /* slot + 1, or 0 */
};

#define POOL_IN_USE UINT32_MAX
#define GENERATION_SHIFT (SHARD_BITS + SLOT_BITS)

static inline size_t pool_footprint(const struct pool *pool)
{
    return (size_t)pool->record_size * pool->capacity * SHARD_COUNT;
}

static inline struct pooled *pool_slot(const struct pool *pool, unsigned shard, unsigned slot)
{
    return (struct pooled *)(pool->records +
                             ((size_t)slot << SHARD_BITS | shard) * pool->record_size);
}

/* The record in a slot, or NULL if it is free. */
static inline void *pool_at(const struct pool *pool, const struct pool_shard *part, unsigned shard,
                            unsigned slot)
{
    if (slot >= part->high_water)
        return NULL;
    struct pooled *record = pool_slot(pool, shard, slot);
    return record->link == POOL_IN_USE ? record : NULL;
}

/* NULL unless the handle, which may be anything, names a live record. */
static inline void *pool_get(const struct pool *pool, const struct pool_shard *part,
                             handle_t handle)
{
    struct pooled *record = pool_at(pool, part, shard_of(handle), slot_of(handle));
    return record && record->handle == handle ? record : NULL;
}

/* The slot that pool_take would use; the capacity if there is none. */
static inline unsigned pool_next_slot(const struct pool_shard *part)
{
    return part->free_list ? part->free_list - 1 : part->high_water;
}

/* A zeroed record, or NULL when the shard is full. */
static inline void *pool_take(const struct pool *pool, struct pool_shard *part, unsigned shard)
{
    unsigned slot = pool_next_slot(part);
    if (slot == pool->capacity)
        return NULL;
    part->high_water += slot == part->high_water;
    struct pooled *record = pool_slot(pool, shard, slot);
    uint32_t generation = 1;
    /* A fresh page is written first: reading it would cost a second page fault. */
    if (part->free_list) {
        generation = (record->handle >> GENERATION_SHIFT) % 255 + 1;
        part->free_list = record->link;
    }
    memset(record, 0, pool->record_size);
    record->handle = generation << GENERATION_SHIFT | slot << SHARD_BITS | shard;
    record->link = POOL_IN_USE;
    counter_add(&part->used, 1);
    return record;
}

static inline void pool_give(struct pool_shard *part, struct pooled *record)
{
    record->link = part->free_list;
    part->free_list = slot_of(record->handle) + 1;
    counter_set(&part->used, part->used - 1);
}
