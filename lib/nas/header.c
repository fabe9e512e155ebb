/* What can be read of a PDU before its security context is known (TS 24.301 9.1, 9.3.1). */
#include "lib/nas/layout.h"

/* After the first octet and the MAC. */
#define SEQUENCE_OFFSET 5

static enum nas_result parse_service_request(struct span pdu, struct nas_header *header)
{
    if (pdu.len < NAS_SERVICE_REQUEST_LEN)
        return NAS_TOO_SHORT;
    *header = (struct nas_header){
        .type = NAS_HEADER_SERVICE_REQUEST,
        .ksi = pdu.data[1] >> 5,
        .sequence = pdu.data[1] & 0x1f,
        .mac = load_be16(pdu.data + 2),
        .mac_input = {pdu.data, 2},
    };
    return NAS_OK;
}

enum nas_result nas_parse_header(struct span pdu, struct nas_header *header)
{
    if (pdu.len < EMM_HEADER_LEN)
        return NAS_TOO_SHORT;
    uint8_t protocol = pdu.data[0] & 0x0f;
    if (protocol == NAS_PROTOCOL_ESM || pdu.data[0] == NAS_PROTOCOL_EMM) {
        *header = (struct nas_header){.type = NAS_HEADER_PLAIN, .inner = pdu};
        return NAS_OK;
    }
    if (protocol != NAS_PROTOCOL_EMM)
        return NAS_UNKNOWN_PROTOCOL;

    uint8_t type = pdu.data[0] >> 4;
    /* 13 to 15 are to be read as 12. */
    if (type >= NAS_HEADER_SERVICE_REQUEST)
        return parse_service_request(pdu, header);
    if (type > NAS_HEADER_PARTLY_CIPHERED)
        return NAS_UNKNOWN_PROTOCOL;
    if (pdu.len < NAS_HEADER_LEN + EMM_HEADER_LEN)
        return NAS_TOO_SHORT;
    *header = (struct nas_header){
        .type = type,
        .sequence = pdu.data[SEQUENCE_OFFSET],
        .mac = load_be32(pdu.data + 1),
        .mac_input = {pdu.data + SEQUENCE_OFFSET, pdu.len - SEQUENCE_OFFSET},
        .inner = {pdu.data + NAS_HEADER_LEN, pdu.len - NAS_HEADER_LEN},
    };
    return NAS_OK;
}

bool nas_peek_identity(struct span pdu, struct nas_identity *identity)
{
    if (pdu.len > NAS_HEADER_LEN && pdu.data[0] == (NAS_HEADER_INTEGRITY << 4 | NAS_PROTOCOL_EMM))
        pdu = (struct span){pdu.data + NAS_HEADER_LEN, pdu.len - NAS_HEADER_LEN};

    /* All three messages have one octet, then the identity's length. */
    const size_t offset = EMM_HEADER_LEN + 2;
    if (pdu.len < offset || pdu.data[0] != NAS_PROTOCOL_EMM)
        return false;
    uint8_t type = pdu.data[1];
    if (type != NAS_ATTACH_REQUEST && type != NAS_TAU_REQUEST && type != NAS_DETACH_REQUEST)
        return false;
    struct span value = {pdu.data + offset, pdu.data[offset - 1]};
    return value.len <= pdu.len - offset && nas_eps_identity_decode(value, identity);
}
