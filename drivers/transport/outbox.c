#include "drivers/transport/outbox.h"

/* Each message follows its length, in four bytes, and its stream, in two. */
#define STREAM_OFFSET 4
#define HEADER_LEN 6

bool outbox_push(struct outbox *outbox, uint16_t stream, struct span message)
{
    size_t size = HEADER_LEN + message.len;
    if (outbox->end - outbox->start + size > sizeof outbox->bytes)
        return false;
    if (outbox->end + size > sizeof outbox->bytes) {
        outbox->end -= outbox->start;
        memmove(outbox->bytes, outbox->bytes + outbox->start, outbox->end);
        outbox->start = 0;
    }
    uint8_t *header = outbox->bytes + outbox->end;
    store_be32(header, message.len);
    store_be16(header + STREAM_OFFSET, stream);
    memcpy(header + HEADER_LEN, message.data, message.len);
    outbox->end += size;
    return true;
}

struct span outbox_peek(const struct outbox *outbox, uint16_t *stream)
{
    const uint8_t *header = outbox->bytes + outbox->start;
    *stream = load_be16(header + STREAM_OFFSET);
    return (struct span){header + HEADER_LEN, load_be32(header)};
}

void outbox_pop(struct outbox *outbox)
{
    outbox->start += HEADER_LEN + load_be32(outbox->bytes + outbox->start);
    if (outbox->start == outbox->end)
        outbox_clear(outbox);
}
