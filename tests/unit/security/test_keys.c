#include <openssl/hmac.h>

#include "lib/peer/hss.h"
#include "lib/security/aka.h"
#include "lib/security/milenage.h"
#include "tests/unit/security/fixture.h"

/* TS 35.208 4.3, set 1. */
#define SET1_K "465b5ce8b199b49faa5f0a2ee238a6bc"
#define SET1_OP "cdc202d5123e20f62b6d676ac72cb318"
#define SET1_OPC "cd63cb71954a9f4e48a5994e37a02baf"
#define SET1_RAND "23553cbe9637a89d218ae64dae47bf35"
#define SET1_SQN 0xff9bb4d0b607
#define SET1_AUTN "55f328b43577b9b94a9ffac354dfafb3"
#define SET1_CK "b40ba9a3c58b2a05bbf0d987b21bf8cb"
#define SET1_IK "f769bcd751044604127672711c6d3441"

static const struct plmn plmn = {{0x99, 0xf9, 0x07}};

static struct aka_credentials credentials_for(enum aka_algorithm algorithm)
{
    struct aka_credentials credentials = {.algorithm = algorithm};
    memcpy(credentials.k, from_hex(SET1_K).data, KEY128_LEN);
    memcpy(credentials.opc, from_hex(SET1_OPC).data, KEY128_LEN);
    return credentials;
}

/* `derived` must be the last bytes of OpenSSL's HMAC-SHA-256. */
static void assert_hmac(struct span key, struct span input, const uint8_t *derived, size_t len)
{
    uint8_t expected[KEY256_LEN];
    assert_non_null(
        HMAC(EVP_sha256(), key.data, (int)key.len, input.data, input.len, expected, NULL));
    assert_memory_equal(derived, expected + sizeof expected - len, len);
}

static void derivations_agree_with_openssl(void **state)
{
    struct span key = from_hex(SET1_CK SET1_IK);
    uint8_t out[KEY256_LEN];
    uint8_t knas_int[KEY128_LEN];

    kdf_kasme(key.data, key.data + KEY128_LEN, plmn, from_hex("a1a2a3a4a5a6").data, out);
    assert_hmac(key, from_hex("1099f9070003a1a2a3a4a5a60006"), out, KEY256_LEN);

    kdf_nas_keys(key.data, EEA3, EIA1, out, knas_int);
    assert_hmac(key, from_hex("15010001030001"), out, KEY128_LEN);
    assert_hmac(key, from_hex("15020001010001"), knas_int, KEY128_LEN);

    kdf_kenb(key.data, 0xabcdef, out);
    assert_hmac(key, from_hex("1100abcdef0004"), out, KEY256_LEN);

    memcpy(out, from_hex(SET1_K SET1_OP).data, sizeof out);
    kdf_nh(key.data, out, out);
    assert_hmac(key, from_hex("12" SET1_K SET1_OP "0020"), out, KEY256_LEN);
}

static void hash_mme_agrees_with_openssl_at_every_length(void **state)
{
    static const uint8_t zero_key[KEY256_LEN];
    uint8_t message[300];
    uint8_t hash[HASH_MME_LEN];

    crypto_random(*state, message, sizeof message);
    for (size_t len = 0; len <= sizeof message; len++) {
        struct span tail = {message + sizeof message - len, len};
        kdf_hash_mme(tail, hash);
        assert_hmac((struct span){zero_key, sizeof zero_key}, tail, hash, sizeof hash);
    }
}

static void milenage_gives_the_3gpp_test_data(void **state)
{
    uint8_t opc[KEY128_LEN];
    struct milenage milenage;

    aka_derive_opc(*state, from_hex(SET1_K).data, from_hex(SET1_OP).data, opc);
    assert_hex_equal(opc, sizeof opc, SET1_OPC);

    milenage_start(&milenage, from_hex(SET1_K).data, block_load(opc),
                   block_load(from_hex(SET1_RAND).data));
    struct milenage_macs macs = milenage_f1(&milenage, SET1_SQN, 0xb9b9);
    struct milenage_keys keys = milenage_f2345(&milenage);
    assert_int_equal(macs.mac_a, 0x4a9ffac354dfafb3);
    assert_int_equal(macs.mac_s, 0x01cfaf9ec4e871e9);
    assert_int_equal(keys.res, 0xa54211d5e3ba50bf);
    assert_hex_equal(&keys.ck, KEY128_LEN, SET1_CK);
    assert_hex_equal(&keys.ik, KEY128_LEN, SET1_IK);
    assert_int_equal(keys.ak, 0xaa689c648370);
    assert_int_equal(milenage_f5_star(&milenage), 0x451e8beca43b);
}

static void a_usim_answers_the_3gpp_challenge(void **state)
{
    struct aka_credentials credentials = credentials_for(AKA_MILENAGE);
    struct aka_response response;

    assert_int_equal(aka_verify_autn(*state, &credentials, from_hex(SET1_RAND).data,
                                     from_hex(SET1_AUTN).data, plmn, &response),
                     AKA_OK);
    assert_int_equal(response.sqn, SET1_SQN);
    assert_hex_equal(response.res, response.res_len, "a54211d5e3ba50bf");
    assert_hmac(from_hex(SET1_CK SET1_IK), from_hex("1099f907000355f328b435770006"), response.kasme,
                KEY256_LEN);
}

/* Osmocom's osmo-auc-gen recovers the same SQN from this AUTS. */
static void auts_is_made_with_f5_star_and_an_amf_of_zero(void **state)
{
    struct aka_credentials credentials = credentials_for(AKA_MILENAGE);
    uint8_t auts[AKA_AUTS_LEN];

    aka_make_auts(*state, &credentials, from_hex(SET1_RAND).data, SET1_SQN, auts);
    assert_hex_equal(auts, sizeof auts, "ba853f3c123ccf44e93596e355c6");
}

/* With this K and RAND, XDOUT is 10 11 12 ... 1f, so TS 34.108 8.1.2 can be followed by eye. */
static void the_xor_algorithm_takes_its_values_from_xdout(void **state)
{
    struct aka_credentials credentials = {.algorithm = AKA_XOR};
    const uint8_t *rand = from_hex("000102030405060708090a0b0c0d0e0f").data;
    struct aka_response response;
    uint8_t auts[AKA_AUTS_LEN];
    memset(credentials.k, 0x10, sizeof credentials.k);

    const uint8_t *autn = from_hex("13141516173880001011121314359617").data;
    assert_int_equal(aka_verify_autn(*state, &credentials, rand, autn, plmn, &response), AKA_OK);
    assert_int_equal(response.sqn, 0x20);
    assert_hex_equal(response.res, response.res_len, "1011121314151617");
    assert_hmac(from_hex("1112131415161718191a1b1c1d1e1f10"
                         "12131415161718191a1b1c1d1e1f1011"),
                from_hex("1099f90700031314151617380006"), response.kasme, KEY256_LEN);

    aka_make_auts(*state, &credentials, rand, 0x20, auts);
    assert_hex_equal(auts, sizeof auts, "1314151617381011121314351617");

    const uint8_t *umts_autn = from_hex("13141516173800001011121314351617").data;
    assert_int_equal(aka_verify_autn(*state, &credentials, rand, umts_autn, plmn, &response),
                     AKA_NOT_FOR_EPS);
}

static void a_usim_accepts_a_vector_and_no_altered_one(void **state)
{
    for (enum aka_algorithm algorithm = AKA_MILENAGE; algorithm <= AKA_XOR; algorithm++) {
        struct aka_credentials credentials = credentials_for(algorithm);
        struct eps_vector vector;
        struct eps_vector next;
        struct aka_response response;

        aka_make_vector(*state, &credentials, 0x1001, AKA_SQN_MAX - 1, plmn, &vector);
        aka_make_vector(*state, &credentials, 0x1001, AKA_SQN_MAX - 1, plmn, &next);
        assert_memory_not_equal(vector.rand, next.rand, AKA_RAND_LEN);
        assert_int_equal(load_be16(vector.autn + SQN_LEN), 0x9001);
        assert_int_equal(
            aka_verify_autn(*state, &credentials, vector.rand, vector.autn, plmn, &response),
            AKA_OK);
        assert_int_equal(response.sqn, AKA_SQN_MAX - 1);
        assert_int_equal(response.res_len, vector.xres_len);
        assert_memory_equal(response.res, vector.xres, vector.xres_len);
        assert_memory_equal(response.kasme, vector.kasme, KEY256_LEN);

        for (size_t bit = 0; bit < 8 * AKA_AUTN_LEN; bit++) {
            flip_bit(vector.autn, bit);
            assert_int_equal(
                aka_verify_autn(*state, &credentials, vector.rand, vector.autn, plmn, &response),
                AKA_MAC_FAILURE);
            flip_bit(vector.autn, bit);
        }
    }
}

static void the_network_recovers_sqn_from_auts_and_from_no_altered_one(void **state)
{
    for (enum aka_algorithm algorithm = AKA_MILENAGE; algorithm <= AKA_XOR; algorithm++) {
        struct aka_credentials credentials = credentials_for(algorithm);
        const uint8_t *rand = from_hex(SET1_RAND).data;
        uint8_t auts[AKA_AUTS_LEN];
        uint64_t sqn = 0;

        aka_make_auts(*state, &credentials, rand, SET1_SQN, auts);
        for (size_t bit = 0; bit < 8 * sizeof auts; bit++) {
            flip_bit(auts, bit);
            assert_false(aka_verify_auts(*state, &credentials, rand, auts, &sqn));
            flip_bit(auts, bit);
        }
        assert_int_equal(sqn, 0);
        assert_true(aka_verify_auts(*state, &credentials, rand, auts, &sqn));
        assert_int_equal(sqn, SET1_SQN);
    }
}

static void res_may_be_longer_than_xres_but_never_shorter(void **state)
{
    const uint8_t *xdout = from_hex("101112131415161718191a1b1c1d1e1f20").data;
    struct span xres = {xdout, 8};

    for (size_t len = 0; len <= 17; len++)
        assert_int_equal(aka_res_matches(xres, (struct span){xdout, len}), len >= 8 && len <= 16);
    assert_false(aka_res_matches(xres, from_hex("1011121314151616")));
    assert_false(aka_res_matches((struct span){xdout, 0}, xres));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(derivations_agree_with_openssl),
        cmocka_unit_test(hash_mme_agrees_with_openssl_at_every_length),
        cmocka_unit_test(milenage_gives_the_3gpp_test_data),
        cmocka_unit_test(a_usim_answers_the_3gpp_challenge),
        cmocka_unit_test(auts_is_made_with_f5_star_and_an_amf_of_zero),
        cmocka_unit_test(the_xor_algorithm_takes_its_values_from_xdout),
        cmocka_unit_test(a_usim_accepts_a_vector_and_no_altered_one),
        cmocka_unit_test(the_network_recovers_sqn_from_auts_and_from_no_altered_one),
        cmocka_unit_test(res_may_be_longer_than_xres_but_never_shorter),
    };
    return cmocka_run_group_tests(tests, create_engine, destroy_engine);
}
