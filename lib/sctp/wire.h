/* The packet format (RFC 9260 section 3): its numbers, a reader and a writer. */
#pragma once

#include "lib/base/address.h"
#include "lib/base/hash.h"

enum {
    COMMON_HEADER = 12,
    TLV_HEADER = 4, /* of a chunk, a parameter or an error cause */
    DATA_HEADER = 16,
    SACK_HEADER = 16,
    INIT_HEADER = 20,
};

enum chunk_type {
    CHUNK_DATA = 0,
    CHUNK_INIT = 1,
    CHUNK_INIT_ACK = 2,
    CHUNK_SACK = 3,
    CHUNK_HEARTBEAT = 4,
    CHUNK_HEARTBEAT_ACK = 5,
    CHUNK_ABORT = 6,
    CHUNK_SHUTDOWN = 7,
    CHUNK_SHUTDOWN_ACK = 8,
    CHUNK_ERROR = 9,
    CHUNK_COOKIE_ECHO = 10,
    CHUNK_COOKIE_ACK = 11,
    CHUNK_SHUTDOWN_COMPLETE = 14,
};

enum chunk_flag {
    FLAG_END = 1,
    FLAG_BEGIN = 2,
    FLAG_WHOLE = FLAG_BEGIN | FLAG_END,
    FLAG_UNORDERED = 4,
    FLAG_SACK_NOW = 8,
    FLAG_REFLECTED = 1, /* the T bit of ABORT and SHUTDOWN COMPLETE */
};

/* The two high bits of an unknown chunk's or parameter's first byte (3.2, 3.2.1). */
enum {
    UNKNOWN_SKIP = 0x80,
    UNKNOWN_REPORT = 0x40,
};

enum parameter_type {
    PARAMETER_HEARTBEAT_INFO = 1,
    PARAMETER_IPV4 = 5,
    PARAMETER_IPV6 = 6,
    PARAMETER_COOKIE = 7,
    PARAMETER_UNRECOGNIZED = 8,
    PARAMETER_COOKIE_PRESERVATIVE = 9,
    PARAMETER_HOST_NAME = 11,
    PARAMETER_ADDRESS_TYPES = 12,
};

enum error_cause {
    CAUSE_NONE = 0,
    CAUSE_INVALID_STREAM = 1,
    CAUSE_MISSING_PARAMETER = 2,
    CAUSE_STALE_COOKIE = 3,
    CAUSE_OUT_OF_RESOURCE = 4,
    CAUSE_UNRESOLVABLE_ADDRESS = 5,
    CAUSE_UNRECOGNIZED_CHUNK = 6,
    CAUSE_INVALID_PARAMETER = 7,
    CAUSE_UNRECOGNIZED_PARAMETERS = 8,
    CAUSE_NO_USER_DATA = 9,
    CAUSE_COOKIE_WHILE_SHUTTING_DOWN = 10,
    CAUSE_NEW_ADDRESSES = 11,
    CAUSE_USER_ABORT = 12,
    CAUSE_PROTOCOL_VIOLATION = 13,
};

#define NO_BYTES ((struct span){NULL, 0})

/* Serial number arithmetic (2.6). */
static inline bool tsn_before(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b) < 0;
}

struct data_header {
    uint8_t flags;
    uint16_t payload_len;
    uint32_t tsn;
    uint16_t stream;
    uint16_t ssn;
};

static inline struct data_header read_data_header(const uint8_t *chunk)
{
    return (struct data_header){chunk[1], load_be16(chunk + 2) - DATA_HEADER, load_be32(chunk + 4),
                                load_be16(chunk + 8), load_be16(chunk + 10)};
}

static inline struct span bytes_after(struct span bytes, size_t offset)
{
    return (struct span){bytes.data + offset, bytes.len - offset};
}

/* Takes a chunk, parameter or cause, with its header. A malformed one stays in `rest`. */
static inline bool next_tlv(struct span *rest, struct span *tlv)
{
    if (rest->len < TLV_HEADER)
        return false;
    size_t len = load_be16(rest->data + 2);
    if (len < TLV_HEADER || len > rest->len)
        return false;
    *tlv = (struct span){rest->data, len};
    *rest = bytes_after(*rest, min_size(align_up(len, 4), rest->len));
    return true;
}

/* As it lies in the header on a little-endian machine (appendix A). */
static inline uint32_t packet_checksum(struct span packet)
{
    static const uint8_t zero[4];
    uint32_t crc = crc32c(crc32c(0, packet.data, 8), zero, sizeof zero);
    return crc32c(crc, packet.data + COMMON_HEADER, packet.len - COMMON_HEADER);
}

/* `len` and `capacity` are multiples of 4. */
struct writer {
    uint8_t *data;
    size_t len;
    size_t capacity;
};

static inline size_t writer_room(const struct writer *out)
{
    return out->capacity - out->len;
}

/* Appends a header and padding, and returns where the value goes, or NULL if it does not fit. */
static inline uint8_t *put_tlv(struct writer *out, uint16_t type, size_t value_len)
{
    size_t size = align_up(TLV_HEADER + value_len, 4);
    if (size > writer_room(out))
        return NULL;
    uint8_t *tlv = out->data + out->len;
    store_be32(tlv + size - 4, 0);
    store_be16(tlv, type);
    store_be16(tlv + 2, (uint16_t)(TLV_HEADER + value_len));
    out->len += size;
    return tlv + TLV_HEADER;
}

static inline bool put_tlv_copy(struct writer *out, uint16_t type, struct span value)
{
    uint8_t *to = put_tlv(out, type, value.len);
    if (to && value.len > 0)
        memcpy(to, value.data, value.len);
    return to != NULL;
}

static inline void put_address(struct writer *out, const struct ip_addr *addr)
{
    put_tlv_copy(out, addr->family == IP_V6 ? PARAMETER_IPV6 : PARAMETER_IPV4,
                 (struct span){addr->bytes, ip_len(addr)});
}

static inline uint8_t *put_chunk(struct writer *out, uint8_t type, uint8_t flags, size_t value_len)
{
    return put_tlv(out, (uint16_t)(type << 8 | flags), value_len);
}

/* An ABORT or ERROR chunk with one cause. Information that does not fit is cut short. */
static inline void put_cause(struct writer *out, uint8_t type, uint16_t cause, struct span info)
{
    const size_t headers = TLV_HEADER + TLV_HEADER;
    if (writer_room(out) < headers)
        return;
    info.len = min_size(info.len, writer_room(out) - headers);
    size_t len = TLV_HEADER + info.len;
    struct writer value = {put_chunk(out, type, 0, len), 0, align_up(len, 4)};
    if (value.data)
        put_tlv_copy(&value, cause, info);
}
