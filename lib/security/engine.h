/*
 * Private: the inside of `struct crypto`, and AES.
 *
 * Messages come one at a time, so latency decides. ipsec-mb's SSE code is as quick as its AVX code
 * on one short buffer, and quicker than its AVX-512 multi-buffer managers. OpenSSL's EVP costs
 * over 100 ns for each change of key.
 *
 * Each direct call of ipsec-mb 1.3 stores to its process-wide error number, so busy threads share
 * that one cache line. Its job API needs the key expansion, which stores there too.
 */
#pragma once

#define NO_COMPAT_IMB_API_053
#include <intel-ipsec-mb.h>
#include <tmmintrin.h>

#include "lib/security/algorithms.h"

#define AES_BLOCK_LEN 16
#define RANDOM_POOL_LEN 1024

/* Sixteen bytes in a register. `^` works on it. */
typedef __m128i block_t;

/* By whole bytes. A macro, because the instruction needs a constant. */
#define BLOCK_ROTATE_LEFT(block, bits) _mm_alignr_epi8(block, block, (bits) / 8)

struct aes128 {
    block_t round_keys[11]; /* the first is the key itself */
};

struct cmac_key {
    struct aes128 aes;
    block_t whole_subkey;  /* K1 of RFC 4493 */
    block_t padded_subkey; /* K2 */
};

struct crypto {
    IMB_MGR *manager;

    /* The keys last used. Expanding one costs more than a message, and an answer reuses them. */
    struct aes128 eea2_key;
    struct cmac_key eia2_key;

    /* The random stream is AES-256-CTR under the seed, with the refill's number as the nonce. */
    block_t random_round_keys[15];
    uint64_t random_refills;
    size_t random_used;
    uint8_t random_pool[RANDOM_POOL_LEN];

    /* SNOW 3G and ZUC work on a copy, because they read whole words past a message's end. */
    uint8_t padded_message[ALGORITHM_MAX_LEN + CACHE_LINE];
};

static inline block_t block_load(const uint8_t bytes[AES_BLOCK_LEN])
{
    return _mm_loadu_si128((const block_t *)bytes);
}

static inline void block_store(uint8_t bytes[AES_BLOCK_LEN], block_t block)
{
    _mm_storeu_si128((block_t *)bytes, block);
}

/* Two big-endian halves. */
static inline block_t block_make(uint64_t first, uint64_t second)
{
    return _mm_set_epi64x((long long)__builtin_bswap64(second),
                          (long long)__builtin_bswap64(first));
}

static inline uint64_t block_first(block_t block)
{
    return __builtin_bswap64((uint64_t)block[0]);
}

static inline uint64_t block_second(block_t block)
{
    return __builtin_bswap64((uint64_t)block[1]);
}

static inline void aes128_expand(struct aes128 *aes, const uint8_t key[KEY128_LEN])
{
    aes_keyexp_128_enc_sse(key, aes->round_keys);
}

/* AES(input) xor mask. One block of CFB is that, and is the only AES call that needs no job. */
static inline block_t aes128_encrypt_xor(const struct aes128 *aes, block_t input, block_t mask)
{
    block_t output;
    aes_cfb_128_one_sse(&output, &mask, &input, aes->round_keys, AES_BLOCK_LEN);
    return output;
}

static inline void cmac_expand(struct cmac_key *cmac, const uint8_t key[KEY128_LEN])
{
    aes128_expand(&cmac->aes, key);
    aes_cmac_subkey_gen_sse(cmac->aes.round_keys, &cmac->whole_subkey, &cmac->padded_subkey);
}

/* In place. `len` is not zero. */
void aes_ctr(struct crypto *crypto, const block_t *round_keys, size_t key_len, block_t counter,
             uint8_t *data, size_t len);
