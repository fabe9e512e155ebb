/*
 * The indexes over an endpoint's associations: by address, by tag, by deadline, and queues of those
 * with work to do. None of them is walked whole, so an idle association costs no time.
 */
#pragma once

#include "lib/base/bytes.h"

#define NO_ASSOCIATION UINT32_MAX

enum table_index {
    INDEX_ADDRESS,
    INDEX_TAG,
    INDEXES,
};

enum table_queue {
    QUEUE_FREE,
    QUEUE_OUTPUT,
    QUEUE_REFUSED,
    QUEUE_ENDED,
    QUEUES,
};

/* Bucket links hold a number plus one, so that zeroed memory is an empty table. */
struct table_entry {
    uint32_t bucket[INDEXES];
    uint32_t next_in_bucket[INDEXES];
    uint32_t next_in_queue[QUEUES];
    uint32_t heap_position; /* from 1; 0 when it has no deadline */
    bool queued[QUEUES];
    uint64_t deadline;
};

struct table {
    struct table_entry *entries;
    uint32_t *buckets[INDEXES];
    uint32_t *heap;
    uint32_t bucket_mask;
    uint32_t heap_len;
    struct {
        uint32_t first;
        uint32_t last;
        uint32_t len;
    } queues[QUEUES];
};

size_t sctp_table_size(uint32_t capacity);
void sctp_table_init(struct table *table, void *zeroed, uint32_t capacity);

void sctp_table_link(struct table *table, enum table_index index, uint64_t hash, uint32_t number);
void sctp_table_unlink(struct table *table, enum table_index index, uint32_t number);

/* These two walk the candidates for a hash, and end with NO_ASSOCIATION. */
static inline uint32_t table_first(const struct table *table, enum table_index index, uint64_t hash)
{
    return table->buckets[index][hash & table->bucket_mask] - 1;
}

static inline uint32_t table_next(const struct table *table, enum table_index index,
                                  uint32_t number)
{
    return table->entries[number].next_in_bucket[index] - 1;
}

/* Does nothing if it is in that queue already. */
static inline void table_push(struct table *table, enum table_queue queue, uint32_t number)
{
    struct table_entry *entry = &table->entries[number];
    if (entry->queued[queue])
        return;
    entry->queued[queue] = true;
    if (table->queues[queue].len++ == 0)
        table->queues[queue].first = number;
    else
        table->entries[table->queues[queue].last].next_in_queue[queue] = number;
    table->queues[queue].last = number;
}

static inline uint32_t table_pop(struct table *table, enum table_queue queue)
{
    if (table->queues[queue].len == 0)
        return NO_ASSOCIATION;
    uint32_t number = table->queues[queue].first;
    table->queues[queue].first = table->entries[number].next_in_queue[queue];
    table->queues[queue].len--;
    table->entries[number].queued[queue] = false;
    return number;
}

/* UINT64_MAX takes the deadline away. */
void sctp_table_set_deadline(struct table *table, uint32_t number, uint64_t deadline);

static inline uint64_t table_deadline_of(const struct table *table, uint32_t number)
{
    const struct table_entry *entry = &table->entries[number];
    return entry->heap_position ? entry->deadline : UINT64_MAX;
}

/* Whose deadline comes first; there must be one. */
static inline uint32_t table_earliest(const struct table *table)
{
    return table->heap[1];
}

static inline uint64_t table_deadline(const struct table *table)
{
    return table->heap_len ? table->entries[table_earliest(table)].deadline : UINT64_MAX;
}
