#include "bench/load/wait_queue.h"

#include <stdlib.h>

#include "bench/load/model/table.h"

bool wait_queue_init(struct wait_queue *queue, uint32_t capacity)
{
    *queue = (struct wait_queue){.heap = table_alloc(capacity, sizeof *queue->heap)};
    return queue->heap != NULL;
}

void wait_queue_free(struct wait_queue *queue)
{
    free(queue->heap);
    *queue = (struct wait_queue){0};
}

void wait_queue_push(struct wait_queue *queue, struct waiter waiter)
{
    size_t at = queue->count++;
    for (; at && queue->heap[(at - 1) / 2].until_ns > waiter.until_ns; at = (at - 1) / 2)
        queue->heap[at] = queue->heap[(at - 1) / 2];
    queue->heap[at] = waiter;
}

uint32_t wait_queue_pop(struct wait_queue *queue)
{
    struct waiter *heap = queue->heap;
    uint32_t phone = heap[0].phone;
    struct waiter last = heap[--queue->count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < queue->count; at = child) {
        child += child + 1 < queue->count && heap[child + 1].until_ns < heap[child].until_ns;
        if (last.until_ns <= heap[child].until_ns)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return phone;
}
