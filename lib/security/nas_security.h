/*
 * The EPS NAS security context (TS 24.301 4.4), for either end. Each call names the direction in
 * which its message travels: an MME protects LINK_DOWNLINK and verifies LINK_UPLINK.
 */
#pragma once

#include "lib/security/kdf.h"

/* Header type and protocol discriminator, MAC, sequence number (TS 24.301 9.1). */
#define NAS_SECURITY_HEADROOM 6
#define NAS_SECURITY_SERVICE_REQUEST_LEN 4
/* COUNT has 24 bits. */
#define NAS_COUNT_LIMIT (UINT32_C(1) << 24)

/* Plain data: copy it freely, but let only one copy go on to protect messages. */
struct nas_security {
    uint8_t kasme[KEY256_LEN];
    uint8_t knas_enc[KEY128_LEN];
    uint8_t knas_int[KEY128_LEN];
    uint32_t next_count[2]; /* by enum link_direction: the lowest COUNT not yet used */
    uint8_t eea;            /* enum eea */
    uint8_t eia;            /* enum eia. A zeroed context protects and verifies nothing. */
    uint8_t ksi;
};

/* With any result but the first, the context and the message are as they were. */
enum nas_security_result {
    NAS_SECURITY_OK,
    NAS_SECURITY_MALFORMED,   /* too short, or the wrong header type or protocol */
    NAS_SECURITY_BAD_MAC,     /* also a replay, whose COUNT is estimated as a later one */
    NAS_SECURITY_WRONG_KSI,   /* a Service Request under another context */
    NAS_SECURITY_EXHAUSTED,   /* COUNT would wrap: only a new KASME helps */
    NAS_SECURITY_UNSUPPORTED, /* no such algorithm, or the message is too long for it */
};

/* Starts a context for a new KASME, with both COUNTs at zero. `kasme` may be the context's own. */
void nas_security_init(struct nas_security *security, const uint8_t kasme[KEY256_LEN], uint8_t ksi,
                       enum eea eea, enum eia eia);

/* Derives the NAS keys from the context's KASME, and keeps the COUNTs (TS 33.401 7.2.8.1). */
void nas_security_set_algorithms(struct nas_security *security, enum eea eea, enum eia eia);

/*
 * Protects in place. The plain message starts at `pdu + NAS_SECURITY_HEADROOM`, and `len` counts
 * the headroom too. `header_type` is 1 to 4 (TS 24.301 9.3.1); 2 and 4 are ciphered.
 */
enum nas_security_result nas_security_protect(struct crypto *crypto, struct nas_security *security,
                                              enum link_direction direction, unsigned header_type,
                                              uint8_t *pdu, size_t len);

/*
 * Checks a PDU of header type 1 to 4 and deciphers it in place, which leaves the plain message at
 * `pdu + NAS_SECURITY_HEADROOM`. Types 1 and 3 are only read. Up to 255 messages may have been
 * lost before it. `count`, unless NULL, receives the message's COUNT, from which KeNB is derived.
 */
enum nas_security_result nas_security_verify(struct crypto *crypto, struct nas_security *security,
                                             enum link_direction direction, uint8_t *pdu,
                                             size_t len, uint32_t *count);

/* The whole Service Request (TS 24.301 8.2.25). `count` is as above. */
enum nas_security_result
nas_security_make_service_request(struct crypto *crypto, struct nas_security *security,
                                  uint8_t pdu[NAS_SECURITY_SERVICE_REQUEST_LEN], uint32_t *count);

/* Up to 31 messages may have been lost before it. */
enum nas_security_result nas_security_verify_service_request(struct crypto *crypto,
                                                             struct nas_security *security,
                                                             struct span pdu, uint32_t *count);

/* Time to authenticate again, while there are COUNTs left to do it with (TS 24.301 4.4.3.5). */
bool nas_security_close_to_wrap(const struct nas_security *security);
