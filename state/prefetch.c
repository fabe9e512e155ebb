/* Hints to the cache, for lib/mme/prefetch.c. */
#include "state/tables.h"

static void prefetch_bytes(const void *start, size_t len)
{
    for (size_t at = 0; at < len; at += CACHE_LINE)
        prefetch((const uint8_t *)start + at);
}

void prefetch_shard(const struct tables *tables, unsigned shard)
{
    prefetch_bytes(&tables->shards[shard], offsetof(struct shard, changes.tombstones));
}

static void prefetch_slot(const struct tables *tables, enum table table, unsigned shard,
                          unsigned slot, size_t len)
{
    if (slot >= tables->pools[table].capacity)
        return;
    prefetch_bytes(pool_slot(&tables->pools[table], shard, slot), len);
    if (table < TIMED_TABLES)
        prefetch(&deadlines_of(tables, table, shard)[slot]);
    if (table == TABLE_UES)
        prefetch(&dirty_bits(tables, shard)[slot / 64]);
}

void prefetch_record(const struct tables *tables, enum table table, handle_t handle, size_t len)
{
    if (handle)
        prefetch_slot(tables, table, shard_of(handle), slot_of(handle), len);
}

void prefetch_new(const struct tables *tables, enum table table, unsigned shard, size_t len)
{
    prefetch_slot(tables, table, shard, pool_next_slot(&tables->shards[shard].pools[table]), len);
}

static void prefetch_place(const struct tables *tables, enum index_kind kind, unsigned shard,
                           uint64_t key)
{
    struct index_probe probe = index_probe(index_of(tables, kind, shard), key);
    prefetch(&probe.index.entries[probe.position]);
}

void prefetch_identities(const struct tables *tables, imsi_t imsi, uint32_t id)
{
    if (imsi)
        prefetch_place(tables, BY_IMSI, shard_of(id), imsi);
    prefetch_place(tables, BY_ID, shard_of(id), id);
}

handle_t guess_ue(const struct tables *tables, uint32_t id)
{
    struct index_probe probe = index_probe(index_of(tables, BY_ID, shard_of(id)), id);
    unsigned slot;
    return index_next(&probe, &slot) ? slot << SHARD_BITS | shard_of(id) : 0;
}
