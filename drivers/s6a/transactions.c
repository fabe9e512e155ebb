#include "drivers/s6a/transactions.h"

#include <stdlib.h>

#include "lib/base/counter.h"

#define NEXT_GENERATION (1U << (SHARD_BITS + TRANSACTION_SLOT_BITS))

bool transactions_init(struct transactions *table, unsigned size)
{
    TAILQ_INIT(&table->open);
    TAILQ_INIT(&table->free);
    table->slots = calloc(size, sizeof *table->slots);
    table->size = table->slots ? size : 0;
    for (unsigned i = 0; i < table->size; i++) {
        table->slots[i].id = i << SHARD_BITS;
        TAILQ_INSERT_TAIL(&table->free, &table->slots[i], entry);
    }
    return table->slots;
}

void transactions_free(struct transactions *table)
{
    for (unsigned i = 0; i < table->size; i++)
        free(table->slots[i].bytes);
    free(table->slots);
    *table = (struct transactions){0};
}

struct transaction *transaction_open(struct transactions *table, unsigned shard, struct span bytes,
                                     uint64_t deadline_ms)
{
    struct transaction *transaction = TAILQ_FIRST(&table->free);
    if (!transaction)
        return NULL;
    if (bytes.len > transaction->capacity) {
        uint8_t *larger = realloc(transaction->bytes, bytes.len);
        if (!larger)
            return NULL;
        transaction->bytes = larger;
        transaction->capacity = (uint32_t)bytes.len;
    }
    memcpy(transaction->bytes, bytes.data, bytes.len);
    transaction->len = (uint32_t)bytes.len;
    transaction->id = ((transaction->id + NEXT_GENERATION) & ~(SHARD_COUNT - 1)) | shard;
    transaction->deadline_ms = deadline_ms;
    transaction->is_open = true;
    TAILQ_REMOVE(&table->free, transaction, entry);
    TAILQ_INSERT_TAIL(&table->open, transaction, entry);
    counter_add(&table->count, 1);
    return transaction;
}

struct transaction *transaction_find(struct transactions *table, uint32_t id)
{
    unsigned slot = id >> SHARD_BITS & (MAX_TRANSACTIONS - 1);
    if (slot >= table->size || !table->slots[slot].is_open || table->slots[slot].id != id)
        return NULL;
    return &table->slots[slot];
}

void transaction_close(struct transactions *table, struct transaction *transaction,
                       bool was_answered)
{
    transaction->is_open = false;
    TAILQ_REMOVE(&table->open, transaction, entry);
    if (was_answered)
        TAILQ_INSERT_HEAD(&table->free, transaction, entry);
    else
        TAILQ_INSERT_TAIL(&table->free, transaction, entry);
    counter_set(&table->count, table->count - 1);
}
