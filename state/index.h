/*
 * One shard's hash index from a key to a slot: linear probing over 4-byte entries, each a slot and
 * part of the key's hash. The keys stay in the records. It is never full: its size, a power of
 * two, exceeds the pool's capacity.
 */
#pragma once

#include "lib/base/shard.h"

struct index {
    uint32_t *entries;
    uint32_t mask;
};

/* A search, which yields each slot that may hold the key. */
struct index_probe {
    struct index index;
    uint32_t tag;
    uint32_t position;
};

static inline struct index_probe index_probe(struct index index, uint64_t key)
{
    /* The top bit tells an entry from an empty place; the low bits are its home position. */
    uint32_t tag = ((uint32_t)mix64(key) | 1U << 31) >> SLOT_BITS;
    return (struct index_probe){index, tag, tag & index.mask};
}

static inline bool index_next(struct index_probe *probe, unsigned *slot)
{
    for (uint32_t entry; (entry = probe->index.entries[probe->position]) != 0;) {
        probe->position = (probe->position + 1) & probe->index.mask;
        if (entry >> SLOT_BITS == probe->tag) {
            *slot = entry & (MAX_SLOTS - 1);
            return true;
        }
    }
    return false;
}

void index_insert(struct index index, uint64_t key, unsigned slot);
void index_remove(struct index index, uint64_t key, unsigned slot);
