#include "lib/diameter/codec.h"

long diameter_frame(struct span stream)
{
    if (stream.len < sizeof(uint32_t))
        return 0;
    size_t len = load_be24(stream.data + 1);
    if (stream.data[0] != 1 || len < DIAMETER_HEADER_LEN || len > DIAMETER_MAX_LEN)
        return -1;
    return len <= stream.len ? (long)len : 0;
}

/* Sets as much of `avp` as is there, even when it fails. */
static inline bool read_avp(struct span *avps, struct avp *avp)
{
    *avp = (struct avp){AVP_UNKNOWN};
    if (avps->len < AVP_HEADER_LEN)
        return false;
    const uint8_t *at = avps->data;
    avp->code = load_be32(at);
    avp->flags = at[4];
    size_t header = AVP_HEADER_LEN + (avp->flags & AVP_FLAG_V ? AVP_VENDOR_LEN : 0);
    if (avps->len < header)
        return false;
    if (avp->flags & AVP_FLAG_V)
        avp->vendor = load_be32(at + AVP_HEADER_LEN);
    size_t len = load_be24(at + 5);
    if (len < header || len > avps->len)
        return false;
    avp->value = (struct span){at + header, len - header};
    /* Some senders leave the last AVP's padding out of its group. */
    size_t padded = min_size(align_up(len, 4), avps->len);
    *avps = (struct span){at + padded, avps->len - padded};
    return true;
}

bool avp_next(struct span *avps, struct avp *avp)
{
    bool fits = read_avp(avps, avp);
    avp->id = avp_identify(avp->code, avp->vendor);
    return fits;
}

struct span avp_take(struct span *avps, enum avp_id id)
{
    uint32_t code = avp_definitions[id].code;
    for (struct avp avp; read_avp(avps, &avp);) {
        if (avp.code == code && avp_identify(code, avp.vendor) == id)
            return avp.value;
    }
    return (struct span){0};
}

struct span avp_find(struct span avps, enum avp_id id)
{
    return avp_take(&avps, id);
}

uint32_t avp_find_u32(struct span avps, enum avp_id id, uint32_t absent)
{
    struct span value = avp_find(avps, id);
    return value.len == sizeof(uint32_t) ? load_be32(value.data) : absent;
}

struct ip_addr avp_address(struct span value)
{
    struct ip_addr addr = {IP_NONE};
    if (value.len == 2 + 4 && load_be16(value.data) == ADDRESS_FAMILY_IPV4)
        addr.family = IP_V4;
    else if (value.len == 2 + 16 && load_be16(value.data) == ADDRESS_FAMILY_IPV6)
        addr.family = IP_V6;
    else
        return addr;
    memcpy(addr.bytes, value.data + 2, value.len - 2);
    return addr;
}

/* 7.5: an AVP that is missing or cannot be read is shown with zeros of its least length. */
static struct diameter_fault fault_with_zeros(enum diameter_result result, struct avp avp)
{
    static const uint8_t zeros[6];
    static const uint8_t least[] = {
        [AVP_OCTETS] = 1, [AVP_TEXT] = 1, [AVP_U32] = 4, [AVP_ADDRESS] = 6, [AVP_GROUP] = 0};
    avp.value = (struct span){zeros, least[avp_definitions[avp.id].type]};
    return (struct diameter_fault){result, avp};
}

struct diameter_fault diameter_refuse(enum avp_id id, struct span value)
{
    const struct avp_definition *known = &avp_definitions[id];
    struct avp avp = {id, known->code, known->flags & AVP_FLAG_V ? VENDOR_3GPP : 0, known->flags,
                      value};
    return value.data ? (struct diameter_fault){DIAMETER_INVALID_AVP_VALUE, avp}
                      : fault_with_zeros(DIAMETER_MISSING_AVP, avp);
}

/* A fault cuts `avps` short, before the AVP that has it. */
static struct diameter_fault check_avps(struct span *avps)
{
    struct span levels[DIAMETER_MAX_DEPTH + 1];
    levels[0] = *avps;
    for (int depth = 0; depth >= 0;) {
        if (depth == 0)
            avps->len = (size_t)(levels[0].data - avps->data);
        if (levels[depth].len == 0) {
            depth--;
            continue;
        }
        struct avp avp;
        bool fits = avp_next(&levels[depth], &avp);
        enum avp_type type = avp_definitions[avp.id].type;
        if (!fits || (type == AVP_U32 && avp.value.len != sizeof(uint32_t)))
            return fault_with_zeros(DIAMETER_INVALID_AVP_LENGTH, avp);
        if (type == AVP_GROUP && depth == DIAMETER_MAX_DEPTH)
            return fault_with_zeros(DIAMETER_INVALID_AVP_VALUE, avp);
        if (type == AVP_GROUP)
            levels[++depth] = avp.value;
    }
    return DIAMETER_NO_FAULT;
}

struct diameter_fault diameter_decode(struct span bytes, struct diameter_message *message)
{
    *message = (struct diameter_message){0};
    if (bytes.len > 0 && bytes.data[0] != 1)
        return (struct diameter_fault){DIAMETER_UNSUPPORTED_VERSION};
    if (bytes.len < DIAMETER_HEADER_LEN || diameter_frame(bytes) != (long)bytes.len)
        return (struct diameter_fault){DIAMETER_INVALID_MESSAGE_LENGTH};
    const uint8_t *at = bytes.data;
    message->header = (struct diameter_header){at[4], load_be24(at + 5), load_be32(at + 8),
                                               load_be32(at + 12), load_be32(at + 16)};
    message->avps = (struct span){at + DIAMETER_HEADER_LEN, bytes.len - DIAMETER_HEADER_LEN};
    struct diameter_fault fault = check_avps(&message->avps);
    if (diameter_is_request(message) && (message->header.flags & DIAMETER_ERROR))
        return (struct diameter_fault){DIAMETER_INVALID_HDR_BITS};
    return fault;
}
