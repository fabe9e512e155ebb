/* The requests that await an answer in one direction on one peer, oldest first. */
#pragma once

#include <sys/queue.h>

#include "lib/base/shard.h"

#define TRANSACTION_SLOT_BITS 18
#define MAX_TRANSACTIONS (1U << TRANSACTION_SLOT_BITS)

struct transaction {
    TAILQ_ENTRY(transaction) entry;
    uint32_t id; /* from the top: generation, slot, shard */
    bool is_open;
    uint64_t deadline_ms;
    /* Kept for the slot's next use, so that nothing is allocated in a steady state. */
    uint8_t *bytes;
    uint32_t len;
    uint32_t capacity;
    /* Of a request that came in. */
    uint32_t serial;
    uint8_t mme;
};

TAILQ_HEAD(transaction_list, transaction);

struct transactions {
    struct transaction *slots;
    unsigned size;
    uint64_t count; /* any thread may read it */
    struct transaction_list open;
    struct transaction_list free;
};

bool transactions_init(struct transactions *table, unsigned size);
void transactions_free(struct transactions *table);

/* Copies `bytes`. NULL when the table is full. Deadlines must not go backwards. */
struct transaction *transaction_open(struct transactions *table, unsigned shard, struct span bytes,
                                     uint64_t deadline_ms);
struct transaction *transaction_find(struct transactions *table, uint32_t id);
/* The slot of one that was not answered is used last, as its answer may still come. */
void transaction_close(struct transactions *table, struct transaction *transaction,
                       bool was_answered);

static inline struct transaction *transaction_oldest(const struct transactions *table)
{
    return TAILQ_FIRST(&table->open);
}
