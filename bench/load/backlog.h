/*
 * Messages that wait for room in an association's send queue. An eNB cannot stop reading instead:
 * if the MME did the same, both would wait for ever.
 */
#pragma once

#include "lib/base/bytes.h"

#define BACKLOG_MAX_BYTES ((size_t)256 << 20)

/* Zeroed, it is empty. It allocates only when used, which takes an overloaded MME. */
struct backlog {
    uint8_t *bytes;
    size_t size;
    size_t head;
    size_t tail;
};

static inline bool backlog_empty(const struct backlog *backlog)
{
    return backlog->head == backlog->tail;
}

/* False at the bound, or without memory. */
bool backlog_push(struct backlog *backlog, uint16_t stream, struct span message);
/* The oldest message, of which there must be one. Valid until the next push. */
struct span backlog_peek(const struct backlog *backlog, uint16_t *stream);
void backlog_pop(struct backlog *backlog);
void backlog_free(struct backlog *backlog);
