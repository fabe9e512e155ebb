/* A bounded queue of the messages that a socket's own buffer had no room for. Zero is empty. */
#pragma once

#include "drivers/transport/transport.h"

#define OUTBOX_SIZE (4 * TRANSPORT_MAX_MESSAGE)

struct outbox {
    uint32_t start, end;
    uint8_t bytes[OUTBOX_SIZE];
};

static inline bool outbox_is_empty(const struct outbox *outbox)
{
    return outbox->end == 0;
}

static inline void outbox_clear(struct outbox *outbox)
{
    outbox->start = outbox->end = 0;
}

/* False when it is full. */
bool outbox_push(struct outbox *outbox, uint16_t stream, struct span message);
/* The oldest message. Both need the outbox not to be empty. */
struct span outbox_peek(const struct outbox *outbox, uint16_t *stream);
void outbox_pop(struct outbox *outbox);
