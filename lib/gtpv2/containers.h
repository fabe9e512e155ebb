/* A pool and a hash table of fixed size. Their pages are not touched until they are needed. */
#pragma once

#include <stdlib.h>

#include "lib/base/hash.h"

#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

/* A free item's first word links it to the next. */
struct item_pool {
    uint8_t *items;
    size_t item_size;
    size_t capacity;
    size_t used; /* ever */
    void *free;
};

static inline bool item_pool_init(struct item_pool *pool, size_t item_size, size_t capacity)
{
    item_size = align_up(item_size, sizeof(void *));
    *pool = (struct item_pool){calloc(capacity, item_size), item_size, capacity};
    return pool->items;
}

static inline void *item_take(struct item_pool *pool)
{
    void *item = pool->free;
    if (item)
        memcpy(&pool->free, item, sizeof pool->free);
    else if (pool->used < pool->capacity)
        item = pool->items + pool->used++ * pool->item_size;
    return item;
}

static inline void item_give(struct item_pool *pool, void *item)
{
    memcpy(item, &pool->free, sizeof pool->free);
    pool->free = item;
}

struct keyed {
    struct keyed *next;
    uint64_t key;
};

struct key_table {
    struct keyed **buckets;
    size_t mask;
};

static inline bool key_table_init(struct key_table *table, size_t entries)
{
    size_t size = 1;
    while (size < entries)
        size *= 2;
    *table = (struct key_table){calloc(size, sizeof(struct keyed *)), size - 1};
    return table->buckets;
}

static inline struct keyed **key_bucket(const struct key_table *table, uint64_t key)
{
    return &table->buckets[mix64(key) & table->mask];
}

/* Of several entries with one key, the newest. */
static inline struct keyed *key_find(const struct key_table *table, uint64_t key)
{
    struct keyed *entry = *key_bucket(table, key);
    while (entry && entry->key != key)
        entry = entry->next;
    return entry;
}

static inline void key_insert(struct key_table *table, struct keyed *entry, uint64_t key)
{
    struct keyed **bucket = key_bucket(table, key);
    *entry = (struct keyed){*bucket, key};
    *bucket = entry;
}

static inline void key_remove(struct key_table *table, struct keyed *entry)
{
    struct keyed **link = key_bucket(table, entry->key);
    while (*link != entry)
        link = &(*link)->next;
    *link = entry->next;
}
