#include "lib/sctp/table.h"

static uint32_t bucket_count(uint32_t capacity)
{
    uint32_t count = 16;
    while (count < 2 * capacity)
        count *= 2;
    return count;
}

size_t sctp_table_size(uint32_t capacity)
{
    size_t words = (size_t)INDEXES * bucket_count(capacity) + capacity + 1;
    return capacity * sizeof(struct table_entry) + words * sizeof(uint32_t);
}

void sctp_table_init(struct table *table, void *zeroed, uint32_t capacity)
{
    *table = (struct table){.entries = zeroed, .bucket_mask = bucket_count(capacity) - 1};
    uint32_t *words = (uint32_t *)(table->entries + capacity);
    for (int index = 0; index < INDEXES; index++, words += table->bucket_mask + 1)
        table->buckets[index] = words;
    table->heap = words;
}

void sctp_table_link(struct table *table, enum table_index index, uint64_t hash, uint32_t number)
{
    struct table_entry *entry = &table->entries[number];
    entry->bucket[index] = hash & table->bucket_mask;
    uint32_t *first = &table->buckets[index][entry->bucket[index]];
    entry->next_in_bucket[index] = *first;
    *first = number + 1;
}

void sctp_table_unlink(struct table *table, enum table_index index, uint32_t number)
{
    const struct table_entry *entry = &table->entries[number];
    uint32_t *link = &table->buckets[index][entry->bucket[index]];
    while (*link != number + 1)
        link = &table->entries[*link - 1].next_in_bucket[index];
    *link = entry->next_in_bucket[index];
}

static uint64_t deadline_at(const struct table *table, uint32_t position)
{
    return table->entries[table->heap[position]].deadline;
}

static void place(struct table *table, uint32_t position, uint32_t number)
{
    table->heap[position] = number;
    table->entries[number].heap_position = position;
}

/* Moves the hole at `position` up or down the heap to where `number` belongs. */
static void settle(struct table *table, uint32_t position, uint32_t number)
{
    uint64_t deadline = table->entries[number].deadline;
    for (; position > 1 && deadline < deadline_at(table, position / 2); position /= 2)
        place(table, position, table->heap[position / 2]);
    for (uint32_t child; (child = 2 * position) <= table->heap_len; position = child) {
        if (child < table->heap_len && deadline_at(table, child + 1) < deadline_at(table, child))
            child++;
        if (deadline <= deadline_at(table, child))
            break;
        place(table, position, table->heap[child]);
    }
    place(table, position, number);
}

void sctp_table_set_deadline(struct table *table, uint32_t number, uint64_t deadline)
{
    struct table_entry *entry = &table->entries[number];
    uint32_t position = entry->heap_position;
    entry->deadline = deadline;
    if (deadline != UINT64_MAX) {
        settle(table, position ? position : ++table->heap_len, number);
    } else if (position) {
        uint32_t last = table->heap[table->heap_len--];
        entry->heap_position = 0;
        if (last != number)
            settle(table, position, last);
    }
}
