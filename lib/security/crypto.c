#include "lib/security/crypto.h"

#include <openssl/crypto.h>
#include <stdlib.h>

#include "lib/security/engine.h"

#define NEEDED_FEATURES (IMB_FEATURE_AESNI | IMB_FEATURE_PCLMULQDQ | IMB_FEATURE_SSE4_2)

static IMB_MGR *create_manager(void)
{
    IMB_MGR *manager = alloc_mb_mgr(0);
    if (manager == NULL)
        return NULL;
    if ((manager->features & NEEDED_FEATURES) != NEEDED_FEATURES) {
        free_mb_mgr(manager);
        return NULL;
    }
    init_mb_mgr_sse(manager);
    return manager;
}

struct crypto *crypto_create(const uint8_t seed[CRYPTO_SEED_LEN])
{
    static const uint8_t zero_key[KEY128_LEN];

    struct crypto *crypto = aligned_alloc(CACHE_LINE, align_up(sizeof *crypto, CACHE_LINE));
    if (crypto == NULL)
        return NULL;
    memset(crypto, 0, sizeof *crypto);
    crypto->manager = create_manager();
    if (crypto->manager == NULL) {
        free(crypto);
        return NULL;
    }
    aes128_expand(&crypto->eea2_key, zero_key);
    cmac_expand(&crypto->eia2_key, zero_key);
    aes_keyexp_256_enc_sse(seed, crypto->random_round_keys);
    crypto->random_used = RANDOM_POOL_LEN;
    return crypto;
}

void crypto_destroy(struct crypto *crypto)
{
    if (crypto == NULL)
        return;
    free_mb_mgr(crypto->manager);
    explicit_bzero(crypto, sizeof *crypto);
    free(crypto);
}

void aes_ctr(struct crypto *crypto, const block_t *round_keys, size_t key_len, block_t counter,
             uint8_t *data, size_t len)
{
    IMB_JOB *job = IMB_GET_NEXT_JOB(crypto->manager);
    job->cipher_mode = IMB_CIPHER_CNTR;
    job->cipher_direction = IMB_DIR_ENCRYPT;
    job->hash_alg = IMB_AUTH_NULL;
    job->chain_order = IMB_ORDER_CIPHER_HASH;
    job->enc_keys = round_keys;
    job->key_len_in_bytes = key_len;
    job->iv = (const uint8_t *)&counter;
    job->iv_len_in_bytes = sizeof counter;
    job->src = data;
    job->dst = data;
    job->cipher_start_src_offset_in_bytes = 0;
    job->msg_len_to_cipher_in_bytes = len;
    if (IMB_SUBMIT_JOB_NOCHECK(crypto->manager) == NULL)
        IMB_FLUSH_JOB(crypto->manager);
}

static void refill_random_pool(struct crypto *crypto)
{
    memset(crypto->random_pool, 0, RANDOM_POOL_LEN);
    aes_ctr(crypto, crypto->random_round_keys, CRYPTO_SEED_LEN,
            block_make(crypto->random_refills++, 0), crypto->random_pool, RANDOM_POOL_LEN);
    crypto->random_used = 0;
}

void crypto_random(struct crypto *crypto, void *out, size_t len)
{
    uint8_t *next = out;
    while (len > RANDOM_POOL_LEN - crypto->random_used) {
        size_t left = RANDOM_POOL_LEN - crypto->random_used;
        memcpy(next, crypto->random_pool + crypto->random_used, left);
        next += left;
        len -= left;
        refill_random_pool(crypto);
    }
    memcpy(next, crypto->random_pool + crypto->random_used, len);
    crypto->random_used += len;
}

uint32_t crypto_random32(struct crypto *crypto)
{
    uint32_t value;
    crypto_random(crypto, &value, sizeof value);
    return value;
}

bool crypto_equal(const void *a, const void *b, size_t len)
{
    return CRYPTO_memcmp(a, b, len) == 0;
}
