/* The tables behind lib/mme/tables.h: their making, their sizes, and their layout. */
#pragma once

#include "lib/base/error.h"
#include "lib/mme/tables.h"
#include "state/deadlines.h"
#include "state/index.h"
#include "state/memory.h"
#include "state/pool.h"

/* What fits in MAX_SLOTS a shard, with the margin for uneven hashing. */
#define TABLES_MAX_UES 15000000

#define MAX_TOMBSTONES 32
#define RETIRED_IDS 16

/* What a shard has yet to tell the checkpoint store, besides its dirty UEs. */
struct shard_changes {
    uint64_t dirty_count;
    uint32_t epoch;  /* of the store, when it last had this shard whole */
    uint32_t cursor; /* the next slot of a rewrite */
    bool rewriting;
    bool overflowed; /* too many removals to list: the shard must be rewritten */
    uint8_t tombstone_count;
    imsi_t tombstones[MAX_TOMBSTONES];
};

struct shard {
    _Alignas(CACHE_LINE) struct pool_shard pools[TABLE_COUNT];
    struct deadline_scan timers[TIMED_TABLES];
    uint32_t retired_count;
    uint32_t retired[RETIRED_IDS]; /* the M-TMSIs of the UEs that went last */
    struct shard_changes changes;
};

enum index_kind {
    BY_IMSI,
    BY_ID,         /* M-TMSIs and S11 TEIDs */
    BY_FOREIGN_ID, /* connections that another shard handed on */
    INDEX_KINDS,
};

struct tables {
    struct pool pools[TABLE_COUNT];
    uint32_t index_size[INDEX_KINDS];
    uint32_t dirty_words;
    /* Each of these is SHARD_COUNT arrays, one after another. */
    uint32_t *indexes[INDEX_KINDS];
    uint32_t *deadlines[TIMED_TABLES];
    uint64_t *dirty; /* a bit for each UE slot */
    struct shard *shards;
    uint8_t *changed; /* for each shard: it may have something to checkpoint */
    struct region main_region;
    struct region bulk_region;
};

/* Room for at least `max_ues` UEs, all connected. */
struct tables *tables_create(uint32_t max_ues, bool try_hugepages, struct error *error);
void tables_destroy(struct tables *tables);

struct table_usage {
    uint64_t records[TABLE_COUNT];
    uint64_t dirty;
};

/* Counted from the pools themselves. Any thread may ask. */
struct table_usage tables_usage(const struct tables *tables);

static inline uint32_t *deadlines_of(const struct tables *tables, enum table table, unsigned shard)
{
    return &tables->deadlines[table][(size_t)shard * tables->pools[table].capacity];
}

static inline struct index index_of(const struct tables *tables, enum index_kind kind,
                                    unsigned shard)
{
    uint32_t size = tables->index_size[kind];
    return (struct index){&tables->indexes[kind][(size_t)shard * size], size - 1};
}

static inline uint64_t *dirty_bits(const struct tables *tables, unsigned shard)
{
    return &tables->dirty[(size_t)shard * tables->dirty_words];
}
