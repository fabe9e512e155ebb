/* The message header (TS 29.274 5.1), and the names of types. */
#include "lib/gtpv2/gtpv2.h"

#define VERSION_SHIFT 5
#define TEID_FLAG 0x08
#define UNCOUNTED_LEN 4 /* the length field leaves out the first octets */
#define SHORT_HEADER_LEN 8
#define LONG_HEADER_LEN 12

#define NAME(name, number, text) [number] = (text),
static const char *const message_names[UINT8_MAX + 1] = {GTPV2_MESSAGES(NAME)};
static const char *const ie_names[UINT8_MAX + 1] = {GTPV2_IES(NAME)};

const char *gtpv2_message_name(uint8_t type)
{
    return message_names[type];
}

const char *gtpv2_ie_name(uint8_t type)
{
    return ie_names[type];
}

enum gtpv2_status gtpv2_parse(struct span datagram, struct gtpv2_pdu *pdu)
{
    const uint8_t *data = datagram.data;
    if (datagram.len < SHORT_HEADER_LEN)
        return GTPV2_TOO_SHORT;
    *pdu = (struct gtpv2_pdu){.header.type = data[1]};
    unsigned version = data[0] >> VERSION_SHIFT;
    if (version != GTPV2_VERSION)
        return version < GTPV2_VERSION ? GTPV2_OLDER_VERSION : GTPV2_NEWER_VERSION;

    struct gtpv2_header *header = &pdu->header;
    header->has_piggyback = data[0] & GTPV2_PIGGYBACK_FLAG;
    header->has_teid = data[0] & TEID_FLAG;
    size_t header_len = header->has_teid ? LONG_HEADER_LEN : SHORT_HEADER_LEN;
    if (datagram.len < header_len)
        return GTPV2_TOO_SHORT;
    header->teid = header->has_teid ? load_be32(data + 4) : 0;
    header->sequence = load_be24(data + header_len - 4);

    size_t size = UNCOUNTED_LEN + load_be16(data + 2);
    if (size < header_len || size > datagram.len || (size < datagram.len && !header->has_piggyback))
        return GTPV2_BAD_LENGTH;
    pdu->whole = (struct span){data, size};
    pdu->ies = (struct span){data + header_len, size - header_len};
    pdu->rest = (struct span){data + size, datagram.len - size};
    return GTPV2_OK;
}

uint8_t *gtpv2_open_message(uint8_t *message, const struct gtpv2_header *header)
{
    message[0] = GTPV2_VERSION << VERSION_SHIFT | (header->has_teid ? TEID_FLAG : 0) |
                 (header->has_piggyback ? GTPV2_PIGGYBACK_FLAG : 0);
    message[1] = header->type;
    uint8_t *at = message + UNCOUNTED_LEN;
    if (header->has_teid) {
        store_be32(at, header->teid);
        at += 4;
    }
    store_be32(at, header->sequence << 8);
    return at + 4;
}

size_t gtpv2_close_message(uint8_t *message, const uint8_t *end)
{
    size_t size = (size_t)(end - message);
    store_be16(message + 2, (uint16_t)(size - UNCOUNTED_LEN));
    return size;
}
