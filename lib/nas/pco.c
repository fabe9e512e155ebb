#include "lib/nas/pco.h"

/* The extension bit, and PPP: the only configuration protocol there is. */
#define CONFIGURATION_PROTOCOL 0x80
#define ID_LEN 2

struct pco_reader pco_read(struct span pco)
{
    if (pco.len == 0)
        return (struct pco_reader){0};
    return (struct pco_reader){.rest = {pco.data + 1, pco.len - 1}};
}

struct pco_reader pco_read_downlink(struct span pco)
{
    return (struct pco_reader){.rest = pco_read(pco).rest, .downlink = true};
}

static bool has_long_length(uint16_t id)
{
    switch (id) {
    case 0x0023: /* QoS rules */
    case 0x0024: /* QoS flow descriptions */
    case 0x0030: /* ATSSS response */
    case 0x0031: /* DNS server security information */
    case 0x0032: /* ECS address */
    case 0x0041: /* service-level AA container */
        return true;
    default:
        return false;
    }
}

bool pco_next(struct pco_reader *reader, struct pco_container *container)
{
    struct span rest = reader->rest;
    if (rest.len <= ID_LEN)
        return false;
    uint16_t id = load_be16(rest.data);
    bool is_long = reader->downlink && has_long_length(id);
    size_t head = ID_LEN + 1 + is_long;
    if (rest.len < head)
        return false;
    size_t len = is_long ? load_be16(rest.data + ID_LEN) : rest.data[ID_LEN];
    if (rest.len - head < len)
        return false;
    *container = (struct pco_container){id, {rest.data + head, len}};
    reader->rest = (struct span){rest.data + head + len, rest.len - head - len};
    return true;
}

struct pco_writer pco_write(uint8_t *buffer, size_t size)
{
    if (size > 0)
        buffer[0] = CONFIGURATION_PROTOCOL;
    return (struct pco_writer){buffer, size, min_size(size, 1)};
}

bool pco_add(struct pco_writer *writer, uint16_t id, const void *contents, size_t len)
{
    size_t head = ID_LEN + 1;
    if (len > UINT8_MAX || writer->size - writer->len < head + len)
        return false;
    uint8_t *out = writer->data + writer->len;
    store_be16(out, id);
    out[ID_LEN] = (uint8_t)len;
    if (len > 0)
        memcpy(out + head, contents, len);
    writer->len += head + len;
    return true;
}
