/* The EPS ciphering and integrity algorithms (TS 33.401 annex B). */
#pragma once

#include "lib/security/crypto.h"

/* The values are the algorithm identities of TS 33.401 5.1.3.2 and 5.1.4.2. */
enum eea {
    EEA0, /* no ciphering */
    EEA1, /* SNOW 3G */
    EEA2, /* AES-CTR */
    EEA3, /* ZUC */
};

/* EIA0, which protects nothing, is not offered. */
enum eia {
    EIA1 = 1, /* SNOW 3G */
    EIA2,     /* AES-CMAC */
    EIA3,     /* ZUC */
};

enum link_direction {
    LINK_UPLINK,
    LINK_DOWNLINK,
};

#define EIA_MAC_LEN 4

/* The longest message, in bytes. ipsec-mb's ZUC stops at the largest PDCP SDU of LTE. */
#define ALGORITHM_MAX_LEN 65536
#define ZUC_MAX_LEN 8188

/* What an algorithm takes besides the message. */
struct algorithm_input {
    const uint8_t *key; /* KEY128_LEN bytes */
    uint32_t count;
    uint8_t bearer; /* 5 bits */
    enum link_direction direction;
};

/* Whether the algorithm exists, and takes a message of `len` bytes. */
bool eea_accepts(enum eea algorithm, size_t len);
bool eia_accepts(enum eia algorithm, size_t len);

/*
 * Both touch the message's own bytes and no others. They return false, having written nothing, for
 * what the algorithm does not accept.
 */

/* Ciphers or deciphers in place. */
bool eea_apply(struct crypto *crypto, enum eea algorithm, const struct algorithm_input *input,
               uint8_t *message, size_t len);
/* The length is in bits, and an empty message is refused. */
bool eia_compute(struct crypto *crypto, enum eia algorithm, const struct algorithm_input *input,
                 const uint8_t *message, size_t bits, uint8_t mac[EIA_MAC_LEN]);
