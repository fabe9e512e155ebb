/* Messages in the order of their arrival. Each has a block of its own, so ASan sees its end. */
#pragma once

#include <stdlib.h>

#include "lib/mme/messages.h"
#include "tests/support/check.h"

struct parcel {
    struct parcel *next;
    struct mme_input input; /* on the way to a worker */
    uint16_t stream;        /* on the way to an eNB */
    size_t len;
    _Alignas(8) uint8_t bytes[];
};

static inline struct parcel *queue_add(struct parcel **queue, struct span body)
{
    struct parcel *parcel = calloc(1, offsetof(struct parcel, bytes) + body.len);
    if (!parcel)
        abort();
    parcel->len = body.len;
    if (body.len > 0)
        memcpy(parcel->bytes, body.data, body.len);
    while (*queue)
        queue = &(*queue)->next;
    *queue = parcel;
    return parcel;
}

/* The caller frees it. NULL if there is none. */
static inline struct parcel *queue_take(struct parcel **queue)
{
    struct parcel *parcel = *queue;
    if (parcel)
        *queue = parcel->next;
    return parcel;
}

static inline void queue_clear(struct parcel **queue)
{
    while (*queue)
        free(queue_take(queue));
}

static inline struct span parcel_body(const struct parcel *parcel)
{
    return (struct span){parcel->bytes, parcel->len};
}
