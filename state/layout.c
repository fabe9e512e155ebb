/* Sizes the tables and carves them out of their memory. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "state/blob.h"
#include "state/tables.h"

/* Enough for a whole eNB's phones to attach at once, in a shard of any size. */
#define MIN_PROCEDURES 32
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
    tables->ues = size_pool(sizeof(struct ue), ues);
    /* Besides each UE's own, there are those being set up, forwarded or released. */
    tables->connections = size_pool(sizeof(struct connection), ues + ues / 2 + 2 * procedures);
    tables->procedures = size_pool(sizeof(struct procedure), procedures);
    tables->blocks = size_pool(sizeof(struct block), MIN_BLOCKS + BLOCKS_PER_UE * ues);
    tables->index_size[BY_IMSI] = size_index(ues);
    tables->index_size[BY_M_TMSI] = size_index(ues);
    tables->index_size[BY_FOREIGN_ID] = size_index(tables->connections.capacity);
    tables->dirty_words = (uint32_t)align_up(ues, 64) / 64;
}

/* With no base, this only adds up the sizes. */
static void *carve(uint8_t *base, size_t *used, size_t size)
{
    size_t at = *used;
    *used = align_up(at + size, CACHE_LINE);
    return base ? base + at : NULL;
}

static size_t carve_main(struct tables *tables, uint8_t *base)
{
    size_t used = 0;
    tables->shards = carve(base, &used, SHARD_COUNT * sizeof(struct shard));
    tables->changed = carve(base, &used, SHARD_COUNT);
    tables->dirty = carve(base, &used, SHARD_COUNT * sizeof(uint64_t) * tables->dirty_words);
    tables->connection_deadlines =
        carve(base, &used, SHARD_COUNT * sizeof(uint32_t) * tables->connections.capacity);
    for (unsigned kind = 0; kind < INDEX_KINDS; kind++)
        tables->indexes[kind] =
            carve(base, &used, SHARD_COUNT * sizeof(uint32_t) * tables->index_size[kind]);
    tables->ues.records = carve(base, &used, pool_footprint(&tables->ues));
    tables->connections.records = carve(base, &used, pool_footprint(&tables->connections));
    tables->procedures.records = carve(base, &used, pool_footprint(&tables->procedures));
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
    /* The blocks are large, cold and mostly unused, so they get ordinary pages. */
    if (!tables || !region_map(&tables->main_region, carve_main(tables, NULL), try_hugepages) ||
        !region_map(&tables->bulk_region, pool_footprint(&tables->blocks), false)) {
        error_set(error, "no memory for the tables of %u UEs (%s); lower fastmme.max_ues", max_ues,
                  strerror(errno));
        tables_destroy(tables);
        return NULL;
    }
    carve_main(tables, tables->main_region.base);
    tables->blocks.records = tables->bulk_region.base;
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
        usage.ues += counter_read(&shard->ues.used);
        usage.connections += counter_read(&shard->connections.used);
        usage.procedures += counter_read(&shard->procedures.used);
        usage.blocks += counter_read(&shard->blocks.used);
        usage.dirty += counter_read(&shard->changes.dirty_count);
    }
    return usage;
}
