#include "lib/security/nas_security.h"

#define PROTOCOL_EMM 0x7

/* TS 24.301 9.3.1. */
enum header_type {
    HEADER_INTEGRITY = 1,
    HEADER_CIPHERED = 2,
    HEADER_INTEGRITY_NEW_CONTEXT = 3,
    HEADER_CIPHERED_NEW_CONTEXT = 4,
    HEADER_SERVICE_REQUEST = 12, /* and a receiver reads 13 to 15 as 12 */
};

/* The MAC covers the sequence number and all that follows it (4.4.3.3). */
#define MAC_OFFSET 1
#define SEQUENCE_OFFSET 5
#define SEQUENCE_BITS 8

/* A Service Request is a header octet, KSI and sequence number, and the MAC's last two octets. */
#define SHORT_SEQUENCE_BITS 5
#define SHORT_MAC_OFFSET 2
#define SHORT_MAC_LEN 2
#define KSI_MASK 0x7

/* Leaves room for a long connection, and for authentications that fail. */
#define CLOSE_TO_WRAP_MARGIN 65536

void nas_security_init(struct nas_security *security, const uint8_t kasme[KEY256_LEN], uint8_t ksi,
                       enum eea eea, enum eia eia)
{
    memmove(security->kasme, kasme, KEY256_LEN);
    security->ksi = ksi;
    security->next_count[LINK_UPLINK] = 0;
    security->next_count[LINK_DOWNLINK] = 0;
    nas_security_set_algorithms(security, eea, eia);
}

void nas_security_set_algorithms(struct nas_security *security, enum eea eea, enum eia eia)
{
    security->eea = eea;
    security->eia = eia;
    kdf_nas_keys(security->kasme, eea, eia, security->knas_enc, security->knas_int);
}

bool nas_security_close_to_wrap(const struct nas_security *security)
{
    return max_size(security->next_count[LINK_UPLINK], security->next_count[LINK_DOWNLINK]) >=
           NAS_COUNT_LIMIT - CLOSE_TO_WRAP_MARGIN;
}

/*
 * The lowest unused COUNT that ends in the low `bits` of `sequence` (4.4.3.1). Since it is never
 * one already accepted, a replay fails its MAC.
 */
static uint32_t estimate_count(uint32_t next_count, uint8_t sequence, unsigned bits)
{
    return next_count + ((sequence - next_count) & ((1U << bits) - 1));
}

static bool is_ciphered(unsigned header_type)
{
    return header_type == HEADER_CIPHERED || header_type == HEADER_CIPHERED_NEW_CONTEXT;
}

/* Finds, before anything is changed, every reason why a message cannot be handled. */
static enum nas_security_result check_message(const struct nas_security *security,
                                              unsigned header_type, size_t len, uint32_t count)
{
    if (header_type < HEADER_INTEGRITY || header_type > HEADER_CIPHERED_NEW_CONTEXT ||
        len <= NAS_SECURITY_HEADROOM)
        return NAS_SECURITY_MALFORMED;
    if (!eia_accepts(security->eia, len - SEQUENCE_OFFSET) ||
        (is_ciphered(header_type) && !eea_accepts(security->eea, len - NAS_SECURITY_HEADROOM)))
        return NAS_SECURITY_UNSUPPORTED;
    return count < NAS_COUNT_LIMIT ? NAS_SECURITY_OK : NAS_SECURITY_EXHAUSTED;
}

/* For NAS, BEARER is always zero (TS 33.401 8.1.1, 8.2). */

static bool compute_mac(struct crypto *crypto, const struct nas_security *security,
                        enum link_direction direction, uint32_t count, const uint8_t *covered,
                        size_t len, uint8_t mac[EIA_MAC_LEN])
{
    struct algorithm_input input = {
        .key = security->knas_int, .count = count, .direction = direction};
    return eia_compute(crypto, security->eia, &input, covered, len * 8, mac);
}

static bool cipher(struct crypto *crypto, const struct nas_security *security,
                   enum link_direction direction, uint32_t count, uint8_t *pdu, size_t len)
{
    struct algorithm_input input = {
        .key = security->knas_enc, .count = count, .direction = direction};
    return eea_apply(crypto, security->eea, &input, pdu + NAS_SECURITY_HEADROOM,
                     len - NAS_SECURITY_HEADROOM);
}

static enum nas_security_result use_count(struct nas_security *security,
                                          enum link_direction direction, uint32_t used,
                                          uint32_t *count)
{
    security->next_count[direction] = used + 1;
    if (count != NULL)
        *count = used;
    return NAS_SECURITY_OK;
}

enum nas_security_result nas_security_protect(struct crypto *crypto, struct nas_security *security,
                                              enum link_direction direction, unsigned header_type,
                                              uint8_t *pdu, size_t len)
{
    uint32_t count = security->next_count[direction];
    enum nas_security_result result = check_message(security, header_type, len, count);
    if (result != NAS_SECURITY_OK)
        return result;

    pdu[0] = header_type << 4 | PROTOCOL_EMM;
    pdu[SEQUENCE_OFFSET] = (uint8_t)count;
    if (is_ciphered(header_type) && !cipher(crypto, security, direction, count, pdu, len))
        return NAS_SECURITY_UNSUPPORTED;
    if (!compute_mac(crypto, security, direction, count, pdu + SEQUENCE_OFFSET,
                     len - SEQUENCE_OFFSET, pdu + MAC_OFFSET))
        return NAS_SECURITY_UNSUPPORTED;
    return use_count(security, direction, count, NULL);
}

enum nas_security_result nas_security_verify(struct crypto *crypto, struct nas_security *security,
                                             enum link_direction direction, uint8_t *pdu,
                                             size_t len, uint32_t *count)
{
    if (len < NAS_SECURITY_HEADROOM || (pdu[0] & 0xf) != PROTOCOL_EMM)
        return NAS_SECURITY_MALFORMED;
    unsigned header_type = pdu[0] >> 4;
    uint32_t estimate =
        estimate_count(security->next_count[direction], pdu[SEQUENCE_OFFSET], SEQUENCE_BITS);
    enum nas_security_result result = check_message(security, header_type, len, estimate);
    if (result != NAS_SECURITY_OK)
        return result;

    uint8_t mac[EIA_MAC_LEN];
    if (!compute_mac(crypto, security, direction, estimate, pdu + SEQUENCE_OFFSET,
                     len - SEQUENCE_OFFSET, mac))
        return NAS_SECURITY_UNSUPPORTED;
    if (!crypto_equal(mac, pdu + MAC_OFFSET, sizeof mac))
        return NAS_SECURITY_BAD_MAC;
    if (is_ciphered(header_type) && !cipher(crypto, security, direction, estimate, pdu, len))
        return NAS_SECURITY_UNSUPPORTED;
    return use_count(security, direction, estimate, count);
}

/* Builds the Service Request that has this header octet and COUNT (9.9.3.28). */
static enum nas_security_result build_service_request(struct crypto *crypto,
                                                      const struct nas_security *security,
                                                      uint8_t header, uint32_t count, uint8_t *pdu)
{
    const uint8_t covered[SHORT_MAC_OFFSET] = {header, security->ksi << SHORT_SEQUENCE_BITS |
                                                           count % (1U << SHORT_SEQUENCE_BITS)};
    uint8_t mac[EIA_MAC_LEN];

    if (count >= NAS_COUNT_LIMIT)
        return NAS_SECURITY_EXHAUSTED;
    if (!compute_mac(crypto, security, LINK_UPLINK, count, covered, sizeof covered, mac))
        return NAS_SECURITY_UNSUPPORTED;
    memcpy(pdu, covered, sizeof covered);
    memcpy(pdu + SHORT_MAC_OFFSET, mac + EIA_MAC_LEN - SHORT_MAC_LEN, SHORT_MAC_LEN);
    return NAS_SECURITY_OK;
}

enum nas_security_result
nas_security_make_service_request(struct crypto *crypto, struct nas_security *security,
                                  uint8_t pdu[NAS_SECURITY_SERVICE_REQUEST_LEN], uint32_t *count)
{
    uint32_t next = security->next_count[LINK_UPLINK];
    enum nas_security_result result = build_service_request(
        crypto, security, HEADER_SERVICE_REQUEST << 4 | PROTOCOL_EMM, next, pdu);
    return result == NAS_SECURITY_OK ? use_count(security, LINK_UPLINK, next, count) : result;
}

enum nas_security_result nas_security_verify_service_request(struct crypto *crypto,
                                                             struct nas_security *security,
                                                             struct span pdu, uint32_t *count)
{
    uint8_t expected[NAS_SECURITY_SERVICE_REQUEST_LEN];

    if (pdu.len < sizeof expected || pdu.data[0] >> 4 < HEADER_SERVICE_REQUEST ||
        (pdu.data[0] & 0xf) != PROTOCOL_EMM)
        return NAS_SECURITY_MALFORMED;
    if (pdu.data[1] >> SHORT_SEQUENCE_BITS != (security->ksi & KSI_MASK))
        return NAS_SECURITY_WRONG_KSI;

    uint32_t estimate =
        estimate_count(security->next_count[LINK_UPLINK], pdu.data[1], SHORT_SEQUENCE_BITS);
    enum nas_security_result result =
        build_service_request(crypto, security, pdu.data[0], estimate, expected);
    if (result != NAS_SECURITY_OK)
        return result;
    if (!crypto_equal(expected, pdu.data, sizeof expected))
        return NAS_SECURITY_BAD_MAC;
    return use_count(security, LINK_UPLINK, estimate, count);
}
