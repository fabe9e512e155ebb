/*
 * Every derivation is HMAC-SHA-256 (TS 33.220 B.2), built here on OpenSSL's bare block function.
 * OpenSSL 3 deprecates it, but its HMAC() allocates and takes eight times as long, and ipsec-mb's
 * direct SHA-256 takes four times as long.
 */
#include "lib/security/kdf.h"

#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>
#include <tmmintrin.h>

/* The FC octet that opens each input string. */
enum function_code {
    FC_KASME = 0x10,
    FC_KENB = 0x11,
    FC_NH = 0x12,
    FC_ALGORITHM_KEY = 0x15,
};

/* Table A.7-1. */
enum algorithm_type {
    NAS_ENC_ALG = 1,
    NAS_INT_ALG = 2,
};

#define SHA256_LENGTH_FIELD_LEN 8
#define HMAC_INNER_PAD 0x36
#define HMAC_OUTER_PAD 0x5c

/* The two hashes after their first block, which is the padded key (RFC 2104). */
struct hmac {
    SHA256_CTX inner;
    SHA256_CTX outer;
};

static void absorb_key(SHA256_CTX *hash, const uint8_t key[KEY256_LEN], uint8_t pad)
{
    uint8_t block[SHA256_CBLOCK];
    for (size_t i = 0; i < KEY256_LEN; i++)
        block[i] = key[i] ^ pad;
    memset(block + KEY256_LEN, pad, sizeof block - KEY256_LEN);
    SHA256_Init(hash);
    SHA256_Transform(hash, block);
}

static void hmac_start(struct hmac *hmac, const uint8_t key[KEY256_LEN])
{
    absorb_key(&hmac->inner, key, HMAC_INNER_PAD);
    absorb_key(&hmac->outer, key, HMAC_OUTER_PAD);
}

static void store_digest(const SHA256_CTX *hash, uint8_t digest[SHA256_DIGEST_LENGTH])
{
    const __m128i big_endian = _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
    for (size_t half = 0; half < 2; half++) {
        __m128i words = _mm_loadu_si128((const __m128i *)hash->h + half);
        _mm_storeu_si128((__m128i *)digest + half, _mm_shuffle_epi8(words, big_endian));
    }
}

/* Hashes what follows the key's block. Inlined, so that a fixed length needs no loop or call. */
__attribute__((always_inline)) static inline void finish_hash(const SHA256_CTX *keyed,
                                                              const uint8_t *data, size_t len,
                                                              uint8_t digest[SHA256_DIGEST_LENGTH])
{
    SHA256_CTX hash; /* the block function uses nothing but `h` */
    uint64_t bits = (SHA256_CBLOCK + len) * 8;

    memcpy(hash.h, keyed->h, sizeof hash.h);
    for (; len >= SHA256_CBLOCK; len -= SHA256_CBLOCK, data += SHA256_CBLOCK)
        SHA256_Transform(&hash, data);

    uint8_t block[SHA256_CBLOCK] = {0};
    if (len > 0)
        memcpy(block, data, len);
    block[len] = 0x80;
    if (len >= sizeof block - SHA256_LENGTH_FIELD_LEN) {
        SHA256_Transform(&hash, block);
        memset(block, 0, sizeof block);
    }
    store_be64(block + sizeof block - SHA256_LENGTH_FIELD_LEN, bits);
    SHA256_Transform(&hash, block);
    store_digest(&hash, digest);
}

__attribute__((always_inline)) static inline void
hmac_finish(const struct hmac *hmac, const uint8_t *data, size_t len, uint8_t out[KEY256_LEN])
{
    uint8_t inner[SHA256_DIGEST_LENGTH];
    finish_hash(&hmac->inner, data, len, inner);
    finish_hash(&hmac->outer, inner, sizeof inner, out);
}

/* An input string is FC, then each parameter followed by its length in two octets. */
static uint8_t *put_parameter(uint8_t *at, const void *value, uint16_t len)
{
    memcpy(at, value, len);
    store_be16(at + len, len);
    return at + len + 2;
}

void kdf_kasme(const uint8_t ck[KEY128_LEN], const uint8_t ik[KEY128_LEN], struct plmn serving_plmn,
               const uint8_t concealed_sqn[SQN_LEN], uint8_t kasme[KEY256_LEN])
{
    uint8_t key[KEY256_LEN];
    uint8_t input[1 + sizeof serving_plmn.octets + 2 + SQN_LEN + 2] = {FC_KASME};
    struct hmac hmac;

    uint8_t *second = put_parameter(input + 1, serving_plmn.octets, sizeof serving_plmn.octets);
    put_parameter(second, concealed_sqn, SQN_LEN);
    memcpy(key, ck, KEY128_LEN);
    memcpy(key + KEY128_LEN, ik, KEY128_LEN);
    hmac_start(&hmac, key);
    hmac_finish(&hmac, input, sizeof input, kasme);
}

static void derive_algorithm_key(const struct hmac *kasme, uint8_t type, uint8_t algorithm,
                                 uint8_t key[KEY128_LEN])
{
    const uint8_t input[] = {FC_ALGORITHM_KEY, type, 0, 1, algorithm, 0, 1};
    uint8_t out[KEY256_LEN];

    hmac_finish(kasme, input, sizeof input, out);
    memcpy(key, out + sizeof out - KEY128_LEN, KEY128_LEN);
}

void kdf_nas_keys(const uint8_t kasme[KEY256_LEN], enum eea eea, enum eia eia,
                  uint8_t knas_enc[KEY128_LEN], uint8_t knas_int[KEY128_LEN])
{
    struct hmac hmac;

    hmac_start(&hmac, kasme);
    derive_algorithm_key(&hmac, NAS_ENC_ALG, eea, knas_enc);
    derive_algorithm_key(&hmac, NAS_INT_ALG, eia, knas_int);
}

void kdf_kenb(const uint8_t kasme[KEY256_LEN], uint32_t uplink_count, uint8_t kenb[KEY256_LEN])
{
    uint8_t count[4];
    uint8_t input[1 + sizeof count + 2] = {FC_KENB};
    struct hmac hmac;

    store_be32(count, uplink_count);
    put_parameter(input + 1, count, sizeof count);
    hmac_start(&hmac, kasme);
    hmac_finish(&hmac, input, sizeof input, kenb);
}

void kdf_nh(const uint8_t kasme[KEY256_LEN], const uint8_t previous[KEY256_LEN],
            uint8_t nh[KEY256_LEN])
{
    uint8_t input[1 + KEY256_LEN + 2] = {FC_NH};
    struct hmac hmac;

    put_parameter(input + 1, previous, KEY256_LEN);
    hmac_start(&hmac, kasme);
    hmac_finish(&hmac, input, sizeof input, nh);
}

/* HashMME's key is all zeros, so its two blocks are hashed once, before any thread starts. */
static struct hmac hash_mme_hmac;

__attribute__((constructor)) static void start_hash_mme_hmac(void)
{
    static const uint8_t zero_key[KEY256_LEN];
    hmac_start(&hash_mme_hmac, zero_key);
}

void kdf_hash_mme(struct span message, uint8_t hash[HASH_MME_LEN])
{
    uint8_t out[KEY256_LEN];

    hmac_finish(&hash_mme_hmac, message.data, message.len, out);
    memcpy(hash, out + sizeof out - HASH_MME_LEN, HASH_MME_LEN);
}
