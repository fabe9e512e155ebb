#include "lib/diameter/codec.h"

/* `len` is a multiple of 4. */
static uint8_t *extend(struct diameter_writer *writer, size_t len)
{
    if (len > writer->size - writer->len) {
        writer->overflowed = true;
        return NULL;
    }
    writer->len += len;
    return writer->data + writer->len - len;
}

void diameter_begin(struct diameter_writer *writer, const struct diameter_header *header)
{
    writer->len = 0;
    writer->overflowed = false;
    uint8_t *at = extend(writer, DIAMETER_HEADER_LEN);
    if (!at)
        return;
    store_be32(at + 4, (uint32_t)header->flags << 24 | header->command);
    store_be32(at + 8, header->application);
    store_be32(at + 12, header->hop_by_hop);
    store_be32(at + 16, header->end_to_end);
}

struct span diameter_end(struct diameter_writer *writer)
{
    if (writer->overflowed || writer->len > DIAMETER_MAX_LEN)
        return (struct span){0};
    store_be32(writer->data, 1U << 24 | (uint32_t)writer->len);
    return (struct span){writer->data, writer->len};
}

static inline void put(struct diameter_writer *writer, uint32_t code, uint32_t vendor,
                       uint8_t flags, struct span value)
{
    size_t header = AVP_HEADER_LEN + (flags & AVP_FLAG_V ? AVP_VENDOR_LEN : 0);
    size_t padded = align_up(header + value.len, 4);
    uint8_t *at = extend(writer, padded);
    if (!at)
        return;
    store_be32(at + padded - 4, 0);
    store_be32(at, code);
    store_be32(at + 4, (uint32_t)flags << 24 | (uint32_t)(header + value.len));
    if (flags & AVP_FLAG_V)
        store_be32(at + AVP_HEADER_LEN, vendor);
    if (value.len > 0)
        memcpy(at + header, value.data, value.len);
}

void avp_copy(struct diameter_writer *writer, const struct avp *avp)
{
    put(writer, avp->code, avp->vendor, avp->flags & (AVP_FLAG_V | AVP_FLAG_M), avp->value);
}

void avp_put(struct diameter_writer *writer, enum avp_id id, const void *value, size_t len)
{
    const struct avp_definition *known = &avp_definitions[id];
    put(writer, known->code, VENDOR_3GPP, known->flags, (struct span){value, len});
}

void avp_put_text(struct diameter_writer *writer, enum avp_id id, const char *text)
{
    avp_put(writer, id, text, strlen(text));
}

void avp_put_u32(struct diameter_writer *writer, enum avp_id id, uint32_t value)
{
    uint8_t bytes[sizeof value];
    store_be32(bytes, value);
    avp_put(writer, id, bytes, sizeof bytes);
}

void avp_put_address(struct diameter_writer *writer, enum avp_id id, const struct ip_addr *addr)
{
    uint8_t bytes[2 + sizeof addr->bytes];
    store_be16(bytes, addr->family == IP_V6 ? ADDRESS_FAMILY_IPV6 : ADDRESS_FAMILY_IPV4);
    memcpy(bytes + 2, addr->bytes, sizeof addr->bytes);
    avp_put(writer, id, bytes, 2 + ip_len(addr));
}

size_t avp_open(struct diameter_writer *writer, enum avp_id id)
{
    size_t opened = writer->len;
    avp_put(writer, id, NULL, 0);
    return opened;
}

void avp_close(struct diameter_writer *writer, size_t opened)
{
    if (!writer->overflowed)
        store_be24(writer->data + opened + 5, (uint32_t)(writer->len - opened));
}
