#include "bench/load/backlog.h"

#include <stdlib.h>

/* Before each message: four bytes of length and two of stream. */
#define PREFIX_LEN 6

static bool make_room(struct backlog *backlog, size_t len)
{
    size_t used = backlog->tail - backlog->head;
    if (used + len > BACKLOG_MAX_BYTES)
        return false;
    /* Leaving half free means that each byte is moved about once. */
    if (2 * (used + len) > backlog->size) {
        uint8_t *larger = realloc(backlog->bytes, 2 * (used + len));
        if (!larger)
            return false;
        backlog->bytes = larger;
        backlog->size = 2 * (used + len);
    }
    memmove(backlog->bytes, backlog->bytes + backlog->head, used);
    backlog->head = 0;
    backlog->tail = used;
    return true;
}

bool backlog_push(struct backlog *backlog, uint16_t stream, struct span message)
{
    size_t len = PREFIX_LEN + message.len;
    if (backlog->tail + len > backlog->size && !make_room(backlog, len))
        return false;
    uint8_t *entry = backlog->bytes + backlog->tail;
    store_be32(entry, (uint32_t)message.len);
    store_be16(entry + 4, stream);
    memcpy(entry + PREFIX_LEN, message.data, message.len);
    backlog->tail += len;
    return true;
}

struct span backlog_peek(const struct backlog *backlog, uint16_t *stream)
{
    const uint8_t *entry = backlog->bytes + backlog->head;
    *stream = load_be16(entry + 4);
    return (struct span){entry + PREFIX_LEN, load_be32(entry)};
}

void backlog_pop(struct backlog *backlog)
{
    backlog->head += PREFIX_LEN + load_be32(backlog->bytes + backlog->head);
}

void backlog_free(struct backlog *backlog)
{
    free(backlog->bytes);
    *backlog = (struct backlog){0};
}
