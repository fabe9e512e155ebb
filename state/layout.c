/* Sizes the tables and carves them out of their memory. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "state/blob.h"
#include "state/tables.h"

/* Enough for a whole eNB's phones to attach at once, in a shard of any size. */
#define MIN_PROCEDURES 32
/* Beyond its first, on average: IMS, and a call with video. */
#define BEARERS_PER_UE 4
/* Blocks for the largest radio capability, and for an ordinary one of each UE. */
#define MIN_BLOCKS 128
#define BLOCKS_PER_UE 8

/* Hashing is uneven: six standard deviations above the mean leave no shard short. */
static uint32_t shard_capacity(uint32_t max_ues)
{
    double mean = (double)max_ues / SHARD_COUNT;
    return (uint32_t)(mean + 6 * sqrt(mean)) + 8;
}

static struct pool size_pool(size_t record_size, size_t capacity)
{
    return (struct pool){.record_size = (uint32_t)record_size,
                         .capacity = (uint32_t)min_size(capacity, MAX_SLOTS)};
}

/* At most two thirds full. */
static uint32_t size_index(uint32_t entries)
{
    uint32_t size = 16;
    while (size < entries + entries / 2)
        size *= 2;
    return size;
}

static void size_tables(struct tables *tables, uint32_t max_ues)
{
    uint32_t ues = shard_capacity(max_ues);
    uint32_t procedures = MIN_PROCEDURES + ues / 16;
    struct pool *pools = tables->pools;
    pools[TABLE_UES] = size_pool(sizeof(struct ue), ues);
    /* Besides each UE's own, there are those being set up, forwarded, handed over or released. */
    pools[TABLE_CONNECTIONS] = size_pool(sizeof(struct connection), ues + ues / 2 + 2 * procedures);
    pools[TABLE_PROCEDURES] = size_pool(sizeof(struct procedure), procedures);
    pools[TABLE_TASKS] = size_pool(sizeof(struct task), MIN_PROCEDURES + ues / 4);
    pools[TABLE_HANDOVERS] = size_pool(sizeof(struct handover), MIN_PROCEDURES + ues);
    pools[TABLE_BEARERS] = size_pool(sizeof(struct bearer), BEARERS_PER_UE * ues);
    pools[TABLE_BLOCKS] = size_pool(sizeof(struct block), MIN_BLOCKS + BLOCKS_PER_UE * ues);
    tables->index_size[BY_IMSI] = size_index(ues);
    /* A UE has up to three ids, but nearly always one or two. */
    tables->index_size[BY_ID] = size_index(2 * ues + 1);
    tables->index_size[BY_FOREIGN_ID] = size_index(pools[TABLE_CONNECTIONS].capacity);
    tables->dirty_words = (uint32_t)align_up(ues, 64) / 64;
}

/* With no base, this only adds up the sizes. */
static void *carve(uint8_t *base, size_t *used, size_t size)
{
    size_t at = *used;
    *used = align_up(at + size, CACHE_LINE);
    return base ? base + at : NULL;
}

/* The other tables hold what is rare or short-lived. They take ordinary pages, as needed. */
static bool is_hot(enum table table)
{
    return table == TABLE_UES || table == TABLE_CONNECTIONS;
}

static void carve_pools(struct tables *tables, bool hot, uint8_t *base, size_t *used)
{
    for (enum table table = 0; table < TABLE_COUNT; table++)
        if (is_hot(table) == hot)
            tables->pools[table].records = carve(base, used, pool_footprint(&tables->pools[table]));
}

static size_t carve_main(struct tables *tables, uint8_t *base)
{
    size_t used = 0;
    tables->shards = carve(base, &used, SHARD_COUNT * sizeof(struct shard));
    tables->changed = carve(base, &used, SHARD_COUNT);
    tables->dirty = carve(base, &used, SHARD_COUNT * sizeof(uint64_t) * tables->dirty_words);
    for (enum table table = 0; table < TIMED_TABLES; table++)
        tables->deadlines[table] =
            carve(base, &used, SHARD_COUNT * sizeof(uint32_t) * tables->pools[table].capacity);
    for (unsigned kind = 0; kind < INDEX_KINDS; kind++)
        tables->indexes[kind] =
            carve(base, &used, SHARD_COUNT * sizeof(uint32_t) * tables->index_size[kind]);
    carve_pools(tables, true, base, &used);
    return used;
}

static size_t carve_bulk(struct tables *tables, uint8_t *base)
{
    size_t used = 0;
    carve_pools(tables, false, base, &used);
    return used;
}

struct tables *tables_create(uint32_t max_ues, bool try_hugepages, struct error *error)
{
    if (max_ues > TABLES_MAX_UES) {
        error_set(error, "max_ues is %u, but the most is %u", max_ues, TABLES_MAX_UES);
        return NULL;
    }
    struct tables *tables = calloc(1, sizeof *tables);
    if (tables)
        size_tables(tables, max_ues);
    if (!tables || !region_map(&tables->main_region, carve_main(tables, NULL), try_hugepages) ||
        !region_map(&tables->bulk_region, carve_bulk(tables, NULL), false)) {
        error_set(error, "no memory for the tables of %u UEs (%s); lower fastmme.max_ues", max_ues,
                  strerror(errno));
        tables_destroy(tables);
        return NULL;
    }
    carve_main(tables, tables->main_region.base);
    carve_bulk(tables, tables->bulk_region.base);
    return tables;
}

void tables_destroy(struct tables *tables)
{
    if (!tables)
        return;
    region_unmap(&tables->main_region);
    region_unmap(&tables->bulk_region);
    free(tables);
}

struct table_usage tables_usage(const struct tables *tables)
{
    struct table_usage usage = {0};
    for (unsigned i = 0; i < SHARD_COUNT; i++) {
        const struct shard *shard = &tables->shards[i];
        for (enum table table = 0; table < TABLE_COUNT; table++)
            usage.records[table] += counter_read(&shard->pools[table].used);
        usage.dirty += counter_read(&shard->changes.dirty_count);
    }
    return usage;
}
