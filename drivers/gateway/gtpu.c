#include "drivers/gateway/gtpu.h"

/* 5.1: version 1 and the protocol type, then three flags. Any of those adds four octets. */
#define VERSION_MASK 0xf0
#define VERSION_1 0x30
#define HAS_EXTENSION 0x04
#define HAS_SEQUENCE 0x02
#define OPTIONAL_FLAGS 0x07
#define LONG_HEADER_LEN 12
#define TEID_OFFSET 4

/* 8.1 */
#define IE_RECOVERY 14
#define IE_TEID_DATA 16
#define IE_PEER_ADDRESS 133
#define TEID_IE_LEN 5
#define TLV_HEADER_LEN 3

bool gtpu_parse(struct span datagram, struct gtpu_message *message)
{
    const uint8_t *data = datagram.data;
    if (datagram.len < GTPU_HEADER_LEN || (data[0] & VERSION_MASK) != VERSION_1)
        return false;
    size_t end = GTPU_HEADER_LEN + load_be16(data + 2);
    size_t at = data[0] & OPTIONAL_FLAGS ? LONG_HEADER_LEN : GTPU_HEADER_LEN;
    if (end > datagram.len || at > end)
        return false;
    /* 5.2.1: each starts with its length in fours, and ends with the type of the next. */
    while (data[0] & HAS_EXTENSION && data[at - 1] != 0) {
        if (at == end || data[at] == 0 || (size_t)4 * data[at] > end - at)
            return false;
        at += (size_t)4 * data[at];
    }
    *message = (struct gtpu_message){
        .type = data[1],
        .teid = load_be32(data + TEID_OFFSET),
        .sequence = data[0] & HAS_SEQUENCE ? load_be16(data + GTPU_HEADER_LEN) : 0,
        .body = {data + at, end - at},
    };
    return true;
}

/* 7.3.1. Elements come in the order of their types. */
bool gtpu_parse_error_indication(struct span body, struct fteid *unknown)
{
    const size_t fixed = TEID_IE_LEN + TLV_HEADER_LEN;
    if (body.len < fixed || body.data[0] != IE_TEID_DATA ||
        body.data[TEID_IE_LEN] != IE_PEER_ADDRESS)
        return false;
    size_t len = load_be16(body.data + TEID_IE_LEN + 1);
    *unknown = (struct fteid){load_be32(body.data + 1), {len == 4 ? IP_V4 : IP_V6}};
    if (len != ip_len(&unknown->addr) || len > body.len - fixed)
        return false;
    memcpy(unknown->addr.bytes, body.data + fixed, len);
    return true;
}

void gtpu_set_teid(uint8_t *header, uint32_t teid)
{
    store_be32(header + TEID_OFFSET, teid);
}

void gtpu_write_header(uint8_t header[GTPU_HEADER_LEN], enum gtpu_type type, uint32_t teid,
                       size_t body_len)
{
    header[0] = VERSION_1;
    header[1] = type;
    store_be16(header + 2, body_len);
    gtpu_set_teid(header, teid);
}

static size_t finish_signal(uint8_t *out, enum gtpu_type type, uint16_t sequence, size_t body_len)
{
    gtpu_write_header(out, type, 0, LONG_HEADER_LEN - GTPU_HEADER_LEN + body_len);
    out[0] |= HAS_SEQUENCE;
    store_be32(out + GTPU_HEADER_LEN, (uint32_t)sequence << 16);
    return LONG_HEADER_LEN + body_len;
}

size_t gtpu_write_echo_response(uint8_t out[GTPU_SIGNAL_MAX_LEN], uint16_t sequence)
{
    /* 7.2.2: the restart counter is always zero. */
    out[LONG_HEADER_LEN] = IE_RECOVERY;
    out[LONG_HEADER_LEN + 1] = 0;
    return finish_signal(out, GTPU_ECHO_RESPONSE, sequence, 2);
}

size_t gtpu_write_error_indication(uint8_t out[GTPU_SIGNAL_MAX_LEN], const struct fteid *unknown)
{
    uint8_t *body = out + LONG_HEADER_LEN;
    size_t len = ip_len(&unknown->addr);
    body[0] = IE_TEID_DATA;
    store_be32(body + 1, unknown->teid);
    body[TEID_IE_LEN] = IE_PEER_ADDRESS;
    store_be16(body + TEID_IE_LEN + 1, len);
    memcpy(body + TEID_IE_LEN + TLV_HEADER_LEN, unknown->addr.bytes, len);
    return finish_signal(out, GTPU_ERROR_INDICATION, 0, TEID_IE_LEN + TLV_HEADER_LEN + len);
}
