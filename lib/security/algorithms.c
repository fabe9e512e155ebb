#include "lib/security/algorithms.h"

#include "lib/security/engine.h"

#define AES_BLOCK_BITS 128
#define AES_PREFIX_LEN 8

/* COUNT, BEARER, DIRECTION and 26 zeros: how both AES algorithms start (B.1.3, B.2.3). */
static uint64_t aes_prefix(const struct algorithm_input *input)
{
    return (uint64_t)input->count << 32 | (uint32_t)input->bearer << 27 |
           (uint32_t)input->direction << 26;
}

static bool is_expansion_of(const struct aes128 *aes, const uint8_t key[KEY128_LEN])
{
    block_t difference = aes->round_keys[0] ^ block_load(key);
    return (difference[0] | difference[1]) == 0;
}

static uint8_t *padded_copy(struct crypto *crypto, const uint8_t *message, size_t len)
{
    return memcpy(crypto->padded_message, message, len);
}

static size_t bytes_for(size_t bits)
{
    return bits / 8 + (bits % 8 != 0);
}

static void eea1(struct crypto *crypto, const struct algorithm_input *input, uint8_t *message,
                 size_t len)
{
    snow3g_key_schedule_t key;
    block_t iv;
    uint8_t *copy = padded_copy(crypto, message, len);

    IMB_SNOW3G_INIT_KEY_SCHED(crypto->manager, input->key, &key);
    snow3g_f8_iv_gen(input->count, input->bearer, input->direction, &iv);
    /* The length is in bytes, although the library's header says bits. */
    IMB_SNOW3G_F8_1_BUFFER(crypto->manager, &key, &iv, copy, copy, len);
    memcpy(message, copy, len);
}

static void eea2(struct crypto *crypto, const struct algorithm_input *input, uint8_t *message,
                 size_t len)
{
    if (!is_expansion_of(&crypto->eea2_key, input->key))
        aes128_expand(&crypto->eea2_key, input->key);
    aes_ctr(crypto, crypto->eea2_key.round_keys, KEY128_LEN, block_make(aes_prefix(input), 0),
            message, len);
}

static void eea3(struct crypto *crypto, const struct algorithm_input *input, uint8_t *message,
                 size_t len)
{
    block_t iv;
    uint8_t *copy = padded_copy(crypto, message, len);

    zuc_eea3_iv_gen(input->count, input->bearer, input->direction, &iv);
    IMB_ZUC_EEA3_1_BUFFER(crypto->manager, input->key, &iv, copy, copy, len);
    memcpy(message, copy, len);
}

static void eia1(struct crypto *crypto, const struct algorithm_input *input, const uint8_t *message,
                 size_t bits, uint8_t mac[EIA_MAC_LEN])
{
    snow3g_key_schedule_t key;
    block_t iv;
    uint32_t fresh = (uint32_t)input->bearer << 27; /* B.2.2 */
    uint32_t tag;

    IMB_SNOW3G_INIT_KEY_SCHED(crypto->manager, input->key, &key);
    snow3g_f9_iv_gen(input->count, fresh, input->direction, &iv);
    IMB_SNOW3G_F9_1_BUFFER(crypto->manager, &key, &iv,
                           padded_copy(crypto, message, bytes_for(bits)), bits, &tag);
    memcpy(mac, &tag, sizeof tag);
}

/* Up to 64 bits as a big-endian word, padded for CMAC with a one and then zeros. */
static uint64_t load_padded_word(const uint8_t *bytes, size_t bits)
{
    if (bits >= 64)
        return load_be64(bytes);
    uint64_t word = 0;
    for (size_t i = 0; i < bytes_for(bits); i++)
        word |= (uint64_t)bytes[i] << (56 - 8 * i);
    uint64_t padding = UINT64_C(1) << (63 - bits);
    return (word | padding) & -padding;
}

/* The last 1 to 128 bits, of which `first_word` holds the first 64, with their subkey. */
static block_t cmac_last_block(const struct cmac_key *key, uint64_t first_word,
                               const uint8_t *second_word, size_t bits)
{
    block_t block =
        block_make(first_word, bits < 64 ? 0 : load_padded_word(second_word, bits - 64));
    return block ^ (bits == AES_BLOCK_BITS ? key->whole_subkey : key->padded_subkey);
}

/*
 * CMAC (RFC 4493) over the prefix and the message. Chaining single blocks takes half the time of
 * the library's CMAC job, which would also need the two parts copied together.
 */
static void eia2(struct crypto *crypto, const struct algorithm_input *input, const uint8_t *message,
                 size_t bits, uint8_t mac[EIA_MAC_LEN])
{
    struct cmac_key *key = &crypto->eia2_key;
    if (!is_expansion_of(&key->aes, input->key))
        cmac_expand(key, input->key);

    block_t chain; /* what AES takes next */
    if (bits <= 64) {
        chain = cmac_last_block(key, aes_prefix(input), message, 64 + bits);
    } else {
        chain = block_make(aes_prefix(input), load_be64(message));
        message += AES_BLOCK_LEN - AES_PREFIX_LEN;
        for (bits -= 64; bits > AES_BLOCK_BITS; bits -= AES_BLOCK_BITS) {
            chain = aes128_encrypt_xor(&key->aes, chain, block_load(message));
            message += AES_BLOCK_LEN;
        }
        block_t last = cmac_last_block(key, load_padded_word(message, bits),
                                       message + min_size(bits / 8, 8), bits);
        chain = aes128_encrypt_xor(&key->aes, chain, last);
    }
    block_t tag = aes128_encrypt_xor(&key->aes, chain, _mm_setzero_si128());
    memcpy(mac, &tag, EIA_MAC_LEN);
}

static void eia3(struct crypto *crypto, const struct algorithm_input *input, const uint8_t *message,
                 size_t bits, uint8_t mac[EIA_MAC_LEN])
{
    block_t iv;
    uint32_t tag;

    zuc_eia3_iv_gen(input->count, input->bearer, input->direction, &iv);
    IMB_ZUC_EIA3_1_BUFFER(crypto->manager, input->key, &iv,
                          padded_copy(crypto, message, bytes_for(bits)), bits, &tag);
    memcpy(mac, &tag, sizeof tag);
}

/*
 * The library's direct calls report a bad argument only through a variable that all threads share,
 * and leave their output unwritten. So everything that they would refuse is refused here first.
 */

bool eea_accepts(enum eea algorithm, size_t len)
{
    return algorithm <= EEA3 && len <= (algorithm == EEA3 ? ZUC_MAX_LEN : ALGORITHM_MAX_LEN);
}

bool eia_accepts(enum eia algorithm, size_t len)
{
    return algorithm >= EIA1 && algorithm <= EIA3 && len > 0 &&
           len <= (algorithm == EIA3 ? ZUC_MAX_LEN : ALGORITHM_MAX_LEN);
}

static bool input_valid(const struct algorithm_input *input)
{
    return input->bearer < 32 && input->direction <= LINK_DOWNLINK;
}

bool eea_apply(struct crypto *crypto, enum eea algorithm, const struct algorithm_input *input,
               uint8_t *message, size_t len)
{
    static typeof(eea1) *const ciphers[] = {[EEA1] = eea1, [EEA2] = eea2, [EEA3] = eea3};

    if (!eea_accepts(algorithm, len) || !input_valid(input))
        return false;
    if (algorithm != EEA0 && len > 0)
        ciphers[algorithm](crypto, input, message, len);
    return true;
}

bool eia_compute(struct crypto *crypto, enum eia algorithm, const struct algorithm_input *input,
                 const uint8_t *message, size_t bits, uint8_t mac[EIA_MAC_LEN])
{
    static typeof(eia1) *const macs[] = {[EIA1] = eia1, [EIA2] = eia2, [EIA3] = eia3};

    if (!eia_accepts(algorithm, bytes_for(bits)) || !input_valid(input))
        return false;
    macs[algorithm](crypto, input, message, bits, mac);
    return true;
}
