/* EPS authentication and key agreement (TS 33.102 6.3, TS 33.401 6.1), for network and USIM. */
#pragma once

#include "lib/security/kdf.h"

#define AKA_RAND_LEN 16
#define AKA_AUTN_LEN 16
#define AKA_AUTS_LEN 14
#define AKA_RES_MIN_LEN 4
#define AKA_RES_MAX_LEN 16
#define AKA_SQN_MAX ((UINT64_C(1) << 48) - 1)
/* Marks a vector as made for EPS (TS 33.401 6.1.1). */
#define AKA_AMF_SEPARATION_BIT 0x8000

enum aka_algorithm {
    AKA_MILENAGE, /* TS 35.206 */
    AKA_XOR,      /* TS 34.108 8.1.2: for test SIMs only, since it gives K away */
};

/* What a USIM and its home network share. */
struct aka_credentials {
    uint8_t k[KEY128_LEN];
    uint8_t opc[KEY128_LEN]; /* Milenage only */
    enum aka_algorithm algorithm;
};

void aka_derive_opc(struct crypto *crypto, const uint8_t k[KEY128_LEN],
                    const uint8_t op[KEY128_LEN], uint8_t opc[KEY128_LEN]);

/* The network's side. */

struct eps_vector; /* lib/peer/hss.h */

/* Draws RAND from the engine's stream. Sets the separation bit, whatever `amf` says. */
void aka_make_vector(struct crypto *crypto, const struct aka_credentials *credentials, uint16_t amf,
                     uint64_t sqn, struct plmn serving_plmn, struct eps_vector *vector);

/*
 * In constant time. RES must hold all of XRES, and may go on up to AKA_RES_MAX_LEN: under XOR the
 * card chooses the length, which the network cannot know.
 */
bool aka_res_matches(struct span xres, struct span res);

/* Gives the USIM's highest sequence number, if MAC-S verifies. */
bool aka_verify_auts(struct crypto *crypto, const struct aka_credentials *credentials,
                     const uint8_t rand[AKA_RAND_LEN], const uint8_t auts[AKA_AUTS_LEN],
                     uint64_t *sqn_ms);

/* The phone's side. */

enum aka_result {
    AKA_OK,
    AKA_MAC_FAILURE, /* EMM cause 20 */
    AKA_NOT_FOR_EPS, /* the separation bit is clear: EMM cause 26 */
};

struct aka_response {
    uint64_t sqn; /* the caller judges whether it is fresh */
    uint8_t kasme[KEY256_LEN];
    uint8_t res[AKA_RES_MAX_LEN];
    uint8_t res_len;
};

/* Writes the response only with AKA_OK. */
enum aka_result aka_verify_autn(struct crypto *crypto, const struct aka_credentials *credentials,
                                const uint8_t rand[AKA_RAND_LEN], const uint8_t autn[AKA_AUTN_LEN],
                                struct plmn serving_plmn, struct aka_response *response);

void aka_make_auts(struct crypto *crypto, const struct aka_credentials *credentials,
                   const uint8_t rand[AKA_RAND_LEN], uint64_t sqn_ms, uint8_t auts[AKA_AUTS_LEN]);
