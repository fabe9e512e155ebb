#include <openssl/evp.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/security/algorithms.h"
#include "tests/unit/security/fixture.h"

struct test_set {
    unsigned algorithm;
    const char *key;
    uint32_t count;
    uint8_t bearer;
    enum link_direction direction;
    size_t bits;
    const char *input;
    const char *output;
};

/* From TS 33.401 annex C, TS 35.217, TS 35.218 and TS 35.223. */
static const struct test_set cipher_sets[] = {
    {EEA1, "5acb1d644c0d51204ea5f1451010d852", 0xfa556b26, 3, 1, 120,
     "ad9c441f890b38c457a49d421407e8", "ba0f31300334c56b52a7497cbac046"},
    {EEA1, "d3c5d592327fb11c4035c6680af8c6d1", 0x398a59b4, 21, 1, 253,
     "981ba6824c1bfb1ab485472029b71d808ce33e2cc3c0b5fc1f3de8a6dc66b1f0",
     "5d5bfe75eb04f68ce0a12377ea00b37d47c6a0ba06309155086a859c4341b378"},
    {EEA2, "d3c5d592327fb11c4035c6680af8c6d1", 0x398a59b4, 21, 1, 253,
     "981ba6824c1bfb1ab485472029b71d808ce33e2cc3c0b5fc1f3de8a6dc66b1f0",
     "e9fed8a63d155304d71df20bf3e82214b20ed7dad2f233dc3c22d7bdeeed8e78"},
    {EEA2, "0a8b6bd8d9b08b08d64e32d1817777fb", 0x544d49cd, 4, 0, 310,
     "fd40a41d370a1f65745095687d47ba1d36d2349e23f644392c8ea9c49d40c13271aff264d0f248",
     "75750d37b4bba2a4dedb34235bd68c6645acdaaca48138a3b0c471e2a7041a576423d2927287f0"},
    {EEA3, "173d14ba5003731d7a60049470f00a29", 0x66035492, 15, 0, 193,
     "6cf65340735552ab0c9752fa6f9025fe0bd675d9005875b200",
     "a6c85fc66afb8533aafc2518dfe784940ee1e4b030238cc800"},
    {EEA3, "e5bd3ea0eb55ade866c6ac58bd54302a", 0x00056823, 24, 1, 800,
     "14a8ef693d678507bbe7270a7f67ff5006c3525b9807e467c4e56000ba338f5d4295590367518222"
     "46c80d3b38f07f4be2d8ff5805f5132229bde93bbbdcaf382bf1ee972fbf9977bada8945847a2a6c"
     "9ad34a667554e04d1f7fa2c33241bd8f01ba220d",
     "131d43e0dea1be5c5a1bfd971d852cbf712d7b4f57961fea3208afa8bca433f456ad09c7417e58bc"
     "69cf8866d1353f74865e80781d202dfb3ecff7fcbc3b190fe82a204ed0e350fc0f6f2613b2f2bca6"
     "df5a473a57a4a00d985ebad880d6f23864a07b01"},
};

static const struct test_set mac_sets[] = {
    {EIA1, "2bd6459f82c5b300952c49104881ff48", 0x38a6f056, 31, 0, 88, "3332346263393861373479",
     "731f1165"},
    {EIA1, "7e5e94431e11d73828d739cc6ced4573", 0x36af6144, 24, 1, 254,
     "b3d3c9170a4e1632f60f861013d22d84b726b6a278d802d1eeaf1321ba5929dc", "e3259f6f"},
    {EIA2, "2bd6459f82c5b300952c49104881ff48", 0x38a6f056, 24, 0, 58, "3332346263393840",
     "118c6eb8"},
    {EIA2, "d3c5d592327fb11c4035c6680af8c6d1", 0x398a59b4, 26, 1, 64, "484583d5afe082ae",
     "b93787e6"},
    {EIA2, "7e5e94431e11d73828d739cc6ced4573", 0x36af6144, 24, 1, 254,
     "b3d3c9170a4e1632f60f861013d22d84b726b6a278d802d1eeaf1321ba5929dc", "1f60b01d"},
    {EIA3, "00000000000000000000000000000000", 0x00000000, 0, 0, 1, "00", "c8a9595e"},
    {EIA3, "47054125561eb2dda94059da05097850", 0x561eb2dd, 20, 0, 90, "000000000000000000000000",
     "6719a088"},
    {EIA3, "c9e6cec4607c72db000aefa88385ab0a", 0xa94059da, 10, 1, 577,
     "983b41d47d780c9e1ad11d7eb70391b1de0b35da2dc62f83e7b78d6306ca0ea07e941b7be91348f9"
     "fcb170e2217fecd97f9f68adb16e5d7d21e569d280ed775cebde3f4093c5388100",
     "fae8ff0b"},
};

static const struct algorithm_input any_input = {(const uint8_t *)"0123456789abcdef", 0x01020304,
                                                 21, LINK_DOWNLINK};
/* The COUNT, BEARER and DIRECTION above, as the AES algorithms lay them out. */
static const uint8_t any_prefix[16] = {1, 2, 3, 4, 0xac};

static uint8_t ours[ALGORITHM_MAX_LEN + 1];
static uint8_t theirs[8 + ALGORITHM_MAX_LEN];

static struct algorithm_input input_of(const struct test_set *set)
{
    return (struct algorithm_input){from_hex(set->key).data, set->count, set->bearer,
                                    set->direction};
}

/* Every length up to several blocks, then longer steps that end on the limit. */
static size_t next_len(size_t len)
{
    return len < 300 || len == ALGORITHM_MAX_LEN ? len + 1
                                                 : min_size(2 * len + 1, ALGORITHM_MAX_LEN);
}

static void openssl_ctr(const EVP_CIPHER *cipher, const uint8_t *key, const uint8_t *iv,
                        uint8_t *data, size_t len)
{
    EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
    int written;
    assert_true(EVP_EncryptInit(context, cipher, key, iv));
    assert_true(EVP_EncryptUpdate(context, data, &written, data, (int)len));
    EVP_CIPHER_CTX_free(context);
}

static void ciphers_give_the_3gpp_test_data(void **state)
{
    for (const struct test_set *set = cipher_sets; set < cipher_sets + ARRAY_SIZE(cipher_sets);
         set++) {
        struct algorithm_input input = input_of(set);
        struct span plain = from_hex(set->input);
        memcpy(ours, plain.data, plain.len);
        assert_true(eea_apply(*state, set->algorithm, &input, ours, plain.len));
        ours[plain.len - 1] &= 0xff << (8 * plain.len - set->bits);
        assert_hex_equal(ours, plain.len, set->output);
    }
}

static void macs_give_the_3gpp_test_data_whatever_follows_the_last_bit(void **state)
{
    for (const struct test_set *set = mac_sets; set < mac_sets + ARRAY_SIZE(mac_sets); set++) {
        struct algorithm_input input = input_of(set);
        struct span message = from_hex(set->input);
        uint8_t mac[EIA_MAC_LEN];
        memcpy(ours, message.data, message.len);
        for (size_t bit = set->bits; bit <= 8 * message.len; bit++) {
            assert_true(eia_compute(*state, set->algorithm, &input, ours, set->bits, mac));
            assert_hex_equal(mac, sizeof mac, set->output);
            flip_bit(ours, bit);
        }
    }
}

/* Changes one bit of the key on every other length, so the kept key is both used and replaced. */
static void aes_algorithms_agree_with_openssl(void **state)
{
    uint8_t key[KEY128_LEN] = {0};
    struct algorithm_input input = any_input;
    input.key = key;

    for (size_t len = 1; len <= ALGORITHM_MAX_LEN; len = next_len(len)) {
        uint8_t mac[EIA_MAC_LEN];
        uint8_t cmac[16];
        if (len % 2 == 0)
            flip_bit(key, len / 2 % 128);
        crypto_random(*state, ours, len);
        memcpy(theirs, any_prefix, 8);
        memcpy(theirs + 8, ours, len);

        assert_true(eia_compute(*state, EIA2, &input, ours, 8 * len, mac));
        assert_non_null(EVP_Q_mac(NULL, "CMAC", NULL, "AES-128-CBC", NULL, key, sizeof key, theirs,
                                  8 + len, cmac, sizeof cmac, NULL));
        assert_memory_equal(mac, cmac, sizeof mac);

        assert_true(eea_apply(*state, EEA2, &input, ours, len));
        openssl_ctr(EVP_aes_128_ctr(), key, any_prefix, theirs + 8, len);
        assert_memory_equal(ours, theirs + 8, len);
    }
}

static void a_shorter_message_gets_the_start_of_the_same_key_stream(void **state)
{
    static const uint8_t zeros[8];

    for (enum eea eea = EEA1; eea <= EEA3; eea++) {
        size_t longest = eea == EEA3 ? ZUC_MAX_LEN : ALGORITHM_MAX_LEN;
        memset(theirs, 0, longest);
        assert_true(eea_apply(*state, eea, &any_input, theirs, longest));
        assert_memory_not_equal(theirs + longest - sizeof zeros, zeros, sizeof zeros);
        for (size_t len = 0; len < longest; len = next_len(len)) {
            memset(ours, 0, len);
            assert_true(eea_apply(*state, eea, &any_input, ours, len));
            assert_memory_equal(ours, theirs, len);
        }
    }
}

static void a_mac_covers_the_last_bit_of_the_longest_message(void **state)
{
    for (enum eia eia = EIA1; eia <= EIA3; eia++) {
        size_t bits = 8 * (eia == EIA3 ? ZUC_MAX_LEN : ALGORITHM_MAX_LEN);
        uint8_t before[EIA_MAC_LEN] = {0};
        uint8_t after[EIA_MAC_LEN] = {0};
        assert_true(eia_compute(*state, eia, &any_input, ours, bits, before));
        flip_bit(ours, bits - 1);
        assert_true(eia_compute(*state, eia, &any_input, ours, bits, after));
        assert_memory_not_equal(before, after, EIA_MAC_LEN);
        assert_false(eia_compute(*state, eia, &any_input, ours, bits + 1, after));
    }
}

/* The sanitizers cannot see inside the library, but a page that faults can. */
static void no_algorithm_touches_a_byte_outside_the_message(void **state)
{
    size_t page = sysconf(_SC_PAGESIZE);
    size_t size = page + ALGORITHM_MAX_LEN + page;
    uint8_t *area = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(area, MAP_FAILED);
    assert_int_equal(mprotect(area + page, ALGORITHM_MAX_LEN, PROT_READ | PROT_WRITE), 0);

    for (size_t len = 1; len <= ALGORITHM_MAX_LEN; len = next_len(len)) {
        uint8_t *ends[] = {area + page, area + page + ALGORITHM_MAX_LEN - len};
        for (unsigned i = 0; i < 6; i++) {
            unsigned algorithm = 1 + i / 2;
            bool fits = algorithm != EEA3 || len <= ZUC_MAX_LEN;
            uint8_t *message = ends[i % 2];
            uint8_t mac[EIA_MAC_LEN];
            assert_int_equal(eea_apply(*state, algorithm, &any_input, message, len), fits);
            assert_int_equal(eia_compute(*state, algorithm, &any_input, message, 8 * len, mac),
                             fits);
        }
    }
    munmap(area, size);
}

static void bad_arguments_are_refused_and_eea0_changes_nothing(void **state)
{
    struct algorithm_input wide_bearer = any_input;
    uint8_t bytes[EIA_MAC_LEN] = {1, 2, 3, 4};
    wide_bearer.bearer = 32;

    assert_true(eea_apply(*state, EEA0, &any_input, bytes, sizeof bytes));
    assert_false(eea_apply(*state, 4, &any_input, bytes, sizeof bytes));
    assert_false(eea_apply(*state, EEA1, &wide_bearer, bytes, sizeof bytes));
    assert_false(eea_apply(*state, EEA2, &any_input, ours, ALGORITHM_MAX_LEN + 1));
    assert_false(eea_apply(*state, EEA3, &any_input, ours, ZUC_MAX_LEN + 1));
    assert_false(eia_compute(*state, 0, &any_input, ours, 8, bytes));
    assert_false(eia_compute(*state, 4, &any_input, ours, 8, bytes));
    assert_false(eia_compute(*state, EIA1, &any_input, ours, 0, bytes));
    assert_false(eia_compute(*state, EIA2, &any_input, ours, SIZE_MAX, bytes));
    assert_false(eia_compute(*state, EIA3, &wide_bearer, ours, 8, bytes));
    assert_hex_equal(bytes, sizeof bytes, "01020304");
}

static void the_random_stream_is_aes_ctr_under_the_seed_however_it_is_drawn(void **state)
{
    uint8_t seed[CRYPTO_SEED_LEN];
    crypto_random(*state, seed, sizeof seed);
    memset(theirs, 0, sizeof theirs);
    for (uint8_t refill = 0; refill < 64; refill++)
        openssl_ctr(EVP_aes_256_ctr(), seed, (const uint8_t[16]){[7] = refill},
                    theirs + 1024 * refill, 1024);

    struct crypto *crypto = crypto_create(seed);
    size_t drawn = 0;
    for (size_t len = 0; len < 3000; len += len / 4 + 1) {
        crypto_random(crypto, ours + drawn, len);
        uint32_t word = crypto_random32(crypto);
        memcpy(ours + drawn + len, &word, sizeof word);
        drawn += len + sizeof word;
    }
    assert_memory_equal(ours, theirs, drawn);
    crypto_destroy(crypto);
}

static void comparison_notices_every_bit(void **state)
{
    for (size_t len = 1; len <= 32; len++) {
        uint8_t a[32] = {0};
        uint8_t b[32] = {0};
        for (size_t bit = 0; bit < 8 * sizeof b; bit++) {
            flip_bit(b, bit);
            assert_int_equal(crypto_equal(a, b, len), bit >= 8 * len);
            flip_bit(b, bit);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ciphers_give_the_3gpp_test_data),
        cmocka_unit_test(macs_give_the_3gpp_test_data_whatever_follows_the_last_bit),
        cmocka_unit_test(aes_algorithms_agree_with_openssl),
        cmocka_unit_test(a_shorter_message_gets_the_start_of_the_same_key_stream),
        cmocka_unit_test(a_mac_covers_the_last_bit_of_the_longest_message),
        cmocka_unit_test(no_algorithm_touches_a_byte_outside_the_message),
        cmocka_unit_test(bad_arguments_are_refused_and_eea0_changes_nothing),
        cmocka_unit_test(the_random_stream_is_aes_ctr_under_the_seed_however_it_is_drawn),
        cmocka_unit_test(comparison_notices_every_bit),
    };
    return cmocka_run_group_tests(tests, create_engine, destroy_engine);
}
