/* Shards, and the generation-tagged handles that name records in them. */
#pragma once

#include "lib/base/hash.h"
#include "lib/base/identity.h"

/* Stored keys and issued M-TMSIs depend on the count and on shard_of_imsi: neither may change. */
#define SHARD_BITS 10
#define SHARD_COUNT (1U << SHARD_BITS)
#define SLOT_BITS 14
#define MAX_SLOTS (1U << SLOT_BITS)

/* From the top: generation (8 bits, never 0), slot, shard. 0 names nothing. */
typedef uint32_t handle_t;

/* Starts every record that a handle can name. */
struct pooled {
    handle_t handle;
    uint32_t link; /* the pool's own */
};

/* Replaces a record's contents, but not its place in its pool. */
static inline void pooled_fill(struct pooled *record, const struct pooled *contents, size_t size)
{
    memcpy((uint8_t *)record + sizeof *record, (const uint8_t *)contents + sizeof *record,
           size - sizeof *record);
}

/* Works on handles and on every identifier that the MME hands out. */
static inline unsigned shard_of(uint32_t id)
{
    return id & (SHARD_COUNT - 1);
}

static inline unsigned slot_of(handle_t handle)
{
    return handle >> SHARD_BITS & (MAX_SLOTS - 1);
}

static inline unsigned shard_of_imsi(imsi_t imsi)
{
    return (unsigned)(mix64(imsi) >> (64 - SHARD_BITS));
}
