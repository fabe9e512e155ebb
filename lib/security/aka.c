#include "lib/security/aka.h"

#include "lib/peer/hss.h"
#include "lib/security/milenage.h"

/* AUTN is SQN xor AK, AMF, MAC-A. AUTS is SQN xor AK*, MAC-S (TS 33.102 6.3.2, 6.3.3). */
#define AUTN_AMF_OFFSET 6
#define AUTN_MAC_OFFSET 8
#define AUTS_MAC_OFFSET 6
#define AUTS_AMF 0

/* Milenage's length. Under XOR srsUE sends as many, and other USIMs up to 16. */
#define RES_LEN 8

/* One RAND under one subscriber's key. The three functions after `start` hide the algorithm. */
struct challenge {
    enum aka_algorithm algorithm;
    union {
        struct milenage milenage;
        block_t xdout; /* TS 34.108 8.1.2.1 */
    };
};

static void start(struct challenge *challenge, const struct aka_credentials *credentials,
                  const uint8_t rand[AKA_RAND_LEN])
{
    challenge->algorithm = credentials->algorithm;
    if (challenge->algorithm == AKA_XOR)
        challenge->xdout = block_load(credentials->k) ^ block_load(rand);
    else
        milenage_start(&challenge->milenage, credentials->k, block_load(credentials->opc),
                       block_load(rand));
}

static struct milenage_macs f1(const struct challenge *challenge, uint64_t sqn, uint16_t amf)
{
    if (challenge->algorithm != AKA_XOR)
        return milenage_f1(&challenge->milenage, sqn, amf);
    uint64_t mac = block_first(challenge->xdout) ^ (sqn << 16 | amf);
    return (struct milenage_macs){.mac_a = mac, .mac_s = mac};
}

static struct milenage_keys f2345(const struct challenge *challenge)
{
    if (challenge->algorithm != AKA_XOR)
        return milenage_f2345(&challenge->milenage);
    block_t xdout = challenge->xdout;
    return (struct milenage_keys){
        .ck = BLOCK_ROTATE_LEFT(xdout, 8),
        .ik = BLOCK_ROTATE_LEFT(xdout, 16),
        .res = block_first(xdout),
        .ak = block_first(BLOCK_ROTATE_LEFT(xdout, 24)) >> 16,
    };
}

static uint64_t f5_star(const struct challenge *challenge)
{
    if (challenge->algorithm != AKA_XOR)
        return milenage_f5_star(&challenge->milenage);
    return f2345(challenge).ak;
}

static void derive_kasme(const struct milenage_keys *keys, struct plmn serving_plmn,
                         const uint8_t autn[AKA_AUTN_LEN], uint8_t kasme[KEY256_LEN])
{
    kdf_kasme((const uint8_t *)&keys->ck, (const uint8_t *)&keys->ik, serving_plmn, autn, kasme);
}

void aka_derive_opc(struct crypto *crypto, const uint8_t k[KEY128_LEN],
                    const uint8_t op[KEY128_LEN], uint8_t opc[KEY128_LEN])
{
    (void)crypto;
    block_store(opc, milenage_opc(k, block_load(op)));
}

void aka_make_vector(struct crypto *crypto, const struct aka_credentials *credentials, uint16_t amf,
                     uint64_t sqn, struct plmn serving_plmn, struct eps_vector *vector)
{
    struct challenge challenge;

    amf |= AKA_AMF_SEPARATION_BIT;
    crypto_random(crypto, vector->rand, AKA_RAND_LEN);
    start(&challenge, credentials, vector->rand);
    struct milenage_keys keys = f2345(&challenge);
    uint64_t mac_a = f1(&challenge, sqn, amf).mac_a;

    block_store(vector->autn, block_make((sqn ^ keys.ak) << 16 | amf, mac_a));
    block_store(vector->xres, block_make(keys.res, 0));
    vector->xres_len = RES_LEN;
    derive_kasme(&keys, serving_plmn, vector->autn, vector->kasme);
}

bool aka_res_matches(struct span xres, struct span res)
{
    return xres.len >= AKA_RES_MIN_LEN && res.len >= xres.len && res.len <= AKA_RES_MAX_LEN &&
           crypto_equal(xres.data, res.data, xres.len);
}

/* The MACs below are compared as single words, which takes constant time. */

bool aka_verify_auts(struct crypto *crypto, const struct aka_credentials *credentials,
                     const uint8_t rand[AKA_RAND_LEN], const uint8_t auts[AKA_AUTS_LEN],
                     uint64_t *sqn_ms)
{
    struct challenge challenge;

    (void)crypto;
    start(&challenge, credentials, rand);
    uint64_t sqn = load_be48(auts) ^ f5_star(&challenge);
    if (f1(&challenge, sqn, AUTS_AMF).mac_s != load_be64(auts + AUTS_MAC_OFFSET))
        return false;
    *sqn_ms = sqn;
    return true;
}

enum aka_result aka_verify_autn(struct crypto *crypto, const struct aka_credentials *credentials,
                                const uint8_t rand[AKA_RAND_LEN], const uint8_t autn[AKA_AUTN_LEN],
                                struct plmn serving_plmn, struct aka_response *response)
{
    struct challenge challenge;

    (void)crypto;
    start(&challenge, credentials, rand);
    struct milenage_keys keys = f2345(&challenge);
    uint64_t sqn = load_be48(autn) ^ keys.ak;
    uint16_t amf = load_be16(autn + AUTN_AMF_OFFSET);
    if (f1(&challenge, sqn, amf).mac_a != load_be64(autn + AUTN_MAC_OFFSET))
        return AKA_MAC_FAILURE;
    if ((amf & AKA_AMF_SEPARATION_BIT) == 0)
        return AKA_NOT_FOR_EPS;

    response->sqn = sqn;
    block_store(response->res, block_make(keys.res, 0));
    response->res_len = RES_LEN;
    derive_kasme(&keys, serving_plmn, autn, response->kasme);
    return AKA_OK;
}

void aka_make_auts(struct crypto *crypto, const struct aka_credentials *credentials,
                   const uint8_t rand[AKA_RAND_LEN], uint64_t sqn_ms, uint8_t auts[AKA_AUTS_LEN])
{
    struct challenge challenge;

    (void)crypto;
    start(&challenge, credentials, rand);
    store_be48(auts, sqn_ms ^ f5_star(&challenge));
    store_be64(auts + AUTS_MAC_OFFSET, f1(&challenge, sqn_ms, AUTS_AMF).mac_s);
}
