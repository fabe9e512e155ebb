/* Phones that wait for a time to come, the earliest first. */
#pragma once

#include "lib/base/bytes.h"

struct waiter {
    uint64_t until_ns;
    uint32_t phone;
};

struct wait_queue {
    struct waiter *heap;
    uint32_t count;
};

/* False without memory. */
bool wait_queue_init(struct wait_queue *queue, uint32_t capacity);
void wait_queue_free(struct wait_queue *queue);

/* There must be room. */
void wait_queue_push(struct wait_queue *queue, struct waiter waiter);
/* There must be one. */
uint32_t wait_queue_pop(struct wait_queue *queue);

static inline uint64_t wait_queue_next_ns(const struct wait_queue *queue)
{
    return queue->count ? queue->heap[0].until_ns : UINT64_MAX;
}
