#include "lib/security/nas_security.h"
#include "tests/unit/security/fixture.h"

#define PLAIN "074300035200c2" /* Attach Complete */
#define PLAIN_LEN 7
#define PDU_LEN (NAS_SECURITY_HEADROOM + PLAIN_LEN)
#define INTEGRITY 1
#define CIPHERED 2
#define KSI 5

struct pdu {
    uint8_t bytes[PDU_LEN];
};

/* Both ends of one context. */
struct link {
    struct crypto *crypto;
    struct nas_security ue;
    struct nas_security mme;
    uint32_t count; /* of the last message accepted */
};

static struct link link_with(void **state, enum eea eea, enum eia eia, uint32_t uplink_count)
{
    struct link link = {.crypto = *state};
    nas_security_init(&link.ue, (const uint8_t[KEY256_LEN]){7}, KSI, eea, eia);
    link.ue.next_count[LINK_UPLINK] = uplink_count;
    link.mme = link.ue;
    return link;
}

static struct pdu plain_pdu(void)
{
    struct pdu pdu = {0};
    memcpy(pdu.bytes + NAS_SECURITY_HEADROOM, from_hex(PLAIN).data, PLAIN_LEN);
    return pdu;
}

static struct pdu send_uplink(struct link *link, unsigned header_type)
{
    struct pdu pdu = plain_pdu();
    assert_int_equal(
        nas_security_protect(link->crypto, &link->ue, LINK_UPLINK, header_type, pdu.bytes, PDU_LEN),
        NAS_SECURITY_OK);
    return pdu;
}

static struct pdu send_service_request(struct link *link)
{
    struct pdu pdu = {0};
    uint32_t count;
    assert_int_equal(nas_security_make_service_request(link->crypto, &link->ue, pdu.bytes, &count),
                     NAS_SECURITY_OK);
    assert_int_equal(count + 1, link->ue.next_count[LINK_UPLINK]);
    return pdu;
}

/* Also checks that success gives the plain message, and that failure changes nothing. */
static enum nas_security_result receive(struct link *link, struct pdu sent, size_t len)
{
    struct pdu pdu = sent;
    uint32_t before = link->mme.next_count[LINK_UPLINK];
    enum nas_security_result result =
        nas_security_verify(link->crypto, &link->mme, LINK_UPLINK, pdu.bytes, len, &link->count);
    if (result == NAS_SECURITY_OK) {
        assert_hex_equal(pdu.bytes + NAS_SECURITY_HEADROOM, PLAIN_LEN, PLAIN);
    } else {
        assert_memory_equal(&pdu, &sent, sizeof pdu);
        assert_int_equal(link->mme.next_count[LINK_UPLINK], before);
    }
    return result;
}

static enum nas_security_result receive_service_request(struct link *link, struct pdu pdu)
{
    return nas_security_verify_service_request(
        link->crypto, &link->mme, (struct span){pdu.bytes, NAS_SECURITY_SERVICE_REQUEST_LEN},
        &link->count);
}

static void a_message_is_ciphered_if_its_type_says_so_and_then_signed(void **state)
{
    for (unsigned i = 0; i < 4 * 3 * 4; i++) {
        enum eea eea = i % 4;
        enum eia eia = 1 + i / 4 % 3;
        unsigned header_type = 1 + i / 12;
        struct link link = link_with(state, eea, eia, 0x123456);

        struct pdu expected = plain_pdu();
        struct algorithm_input input = {link.ue.knas_enc, 0x123456, 0, LINK_UPLINK};
        expected.bytes[0] = header_type << 4 | 7;
        expected.bytes[5] = 0x56;
        if (header_type % 2 == 0)
            assert_true(eea_apply(*state, eea, &input, expected.bytes + 6, PLAIN_LEN));
        input.key = link.ue.knas_int;
        assert_true(eia_compute(*state, eia, &input, expected.bytes + 5, 8 * (1 + PLAIN_LEN),
                                expected.bytes + 1));

        struct pdu pdu = send_uplink(&link, header_type);
        assert_memory_equal(&pdu, &expected, sizeof pdu);
        assert_int_equal(receive(&link, pdu, PDU_LEN), NAS_SECURITY_OK);
        assert_int_equal(link.count, 0x123456);
    }
}

static void a_downlink_message_has_its_own_count_and_cannot_be_reflected(void **state)
{
    struct link link = link_with(state, EEA2, EIA2, 0);
    struct pdu pdu = plain_pdu();

    assert_int_equal(
        nas_security_protect(*state, &link.mme, LINK_DOWNLINK, CIPHERED, pdu.bytes, PDU_LEN),
        NAS_SECURITY_OK);
    assert_int_equal(receive(&link, pdu, PDU_LEN), NAS_SECURITY_BAD_MAC);
    assert_int_equal(nas_security_verify(*state, &link.ue, LINK_DOWNLINK, pdu.bytes, PDU_LEN, NULL),
                     NAS_SECURITY_OK);
    assert_hex_equal(pdu.bytes + NAS_SECURITY_HEADROOM, PLAIN_LEN, PLAIN);
    assert_int_equal(link.ue.next_count[LINK_DOWNLINK], 1);
    assert_int_equal(link.ue.next_count[LINK_UPLINK], 0);
}

static void count_is_found_after_up_to_255_lost_messages(void **state)
{
    static const uint32_t starts[] = {0, 1, 255, 256, 0xff80};

    for (size_t i = 0; i < ARRAY_SIZE(starts); i++) {
        for (uint32_t lost = 0; lost <= 256; lost++) {
            struct link link = link_with(state, EEA2, EIA2, starts[i]);
            link.ue.next_count[LINK_UPLINK] += lost;
            assert_int_equal(receive(&link, send_uplink(&link, CIPHERED), PDU_LEN),
                             lost < 256 ? NAS_SECURITY_OK : NAS_SECURITY_BAD_MAC);
            assert_int_equal(link.count, lost < 256 ? starts[i] + lost : 0);
        }
    }
}

static void count_is_found_after_up_to_31_lost_service_requests(void **state)
{
    for (uint32_t start = 220; start < 260; start++) {
        for (uint32_t lost = 0; lost <= 32; lost++) {
            struct link link = link_with(state, EEA2, EIA2, start);
            link.ue.next_count[LINK_UPLINK] += lost;
            assert_int_equal(receive_service_request(&link, send_service_request(&link)),
                             lost < 32 ? NAS_SECURITY_OK : NAS_SECURITY_BAD_MAC);
            assert_int_equal(link.mme.next_count[LINK_UPLINK],
                             lost < 32 ? start + lost + 1 : start);
            assert_int_equal(link.count, lost < 32 ? start + lost : 0);
        }
    }
}

static void replayed_and_overtaken_messages_are_refused_for_good(void **state)
{
    struct link link = link_with(state, EEA2, EIA2, 0);
    struct pdu first = send_uplink(&link, CIPHERED);
    struct pdu overtaken = send_uplink(&link, CIPHERED);
    struct pdu request = send_service_request(&link);

    assert_int_equal(receive(&link, first, PDU_LEN), NAS_SECURITY_OK);
    assert_int_equal(receive(&link, first, PDU_LEN), NAS_SECURITY_BAD_MAC);
    assert_int_equal(receive_service_request(&link, request), NAS_SECURITY_OK);
    for (int i = 0; i < 600; i++) {
        assert_int_equal(receive(&link, first, PDU_LEN), NAS_SECURITY_BAD_MAC);
        assert_int_equal(receive(&link, overtaken, PDU_LEN), NAS_SECURITY_BAD_MAC);
        assert_int_equal(receive_service_request(&link, request), NAS_SECURITY_BAD_MAC);
        assert_int_equal(receive(&link, send_uplink(&link, CIPHERED), PDU_LEN), NAS_SECURITY_OK);
    }
}

static void an_altered_or_cut_message_is_refused_and_does_not_spoil_the_real_one(void **state)
{
    for (enum eia eia = EIA1; eia <= EIA3; eia++) {
        struct link link = link_with(state, EEA2, eia, 9);
        struct pdu pdu = send_uplink(&link, CIPHERED);

        for (size_t bit = 8; bit < 8 * PDU_LEN; bit++) {
            struct pdu altered = pdu;
            flip_bit(altered.bytes, bit);
            assert_int_equal(receive(&link, altered, PDU_LEN), NAS_SECURITY_BAD_MAC);
        }
        for (size_t len = 0; len < PDU_LEN; len++)
            assert_int_equal(receive(&link, pdu, len), len <= NAS_SECURITY_HEADROOM
                                                           ? NAS_SECURITY_MALFORMED
                                                           : NAS_SECURITY_BAD_MAC);
        for (const uint8_t *header = (const uint8_t *)"\x07\x57\xc7\x22"; *header; header++) {
            struct pdu altered = pdu;
            altered.bytes[0] = *header;
            assert_int_equal(receive(&link, altered, PDU_LEN), NAS_SECURITY_MALFORMED);
        }
        assert_int_equal(receive(&link, pdu, PDU_LEN), NAS_SECURITY_OK);
    }
}

static void a_service_request_carries_ksi_five_bits_of_count_and_half_a_mac(void **state)
{
    for (enum eia eia = EIA1; eia <= EIA3; eia++) {
        struct link link = link_with(state, EEA0, eia, 0x1f3);
        struct pdu pdu = send_service_request(&link);
        struct algorithm_input input = {link.ue.knas_int, 0x1f3, 0, LINK_UPLINK};
        uint8_t mac[EIA_MAC_LEN];

        assert_hex_equal(pdu.bytes, 2, "c7b3");
        assert_true(eia_compute(*state, eia, &input, pdu.bytes, 16, mac));
        assert_memory_equal(pdu.bytes + 2, mac + 2, 2);

        for (size_t bit = 0; bit < 8 * NAS_SECURITY_SERVICE_REQUEST_LEN; bit++) {
            struct pdu altered = pdu;
            flip_bit(altered.bytes, bit);
            enum nas_security_result result = receive_service_request(&link, altered);
            assert_int_not_equal(result, NAS_SECURITY_OK);
            assert_int_equal(result == NAS_SECURITY_WRONG_KSI, bit >= 8 && bit < 11);
        }
        assert_int_equal(nas_security_verify_service_request(*state, &link.mme,
                                                             (struct span){pdu.bytes, 3}, NULL),
                         NAS_SECURITY_MALFORMED);
        assert_int_equal(receive_service_request(&link, pdu), NAS_SECURITY_OK);
    }
}

static void the_last_count_is_used_once_and_never_wraps(void **state)
{
    struct link start = link_with(state, EEA2, EIA2, 0);
    struct link link = link_with(state, EEA2, EIA2, NAS_COUNT_LIMIT - 1);
    struct pdu pdu = plain_pdu();

    assert_int_equal(receive(&link, send_uplink(&link, CIPHERED), PDU_LEN), NAS_SECURITY_OK);
    assert_int_equal(link.count, NAS_COUNT_LIMIT - 1);
    assert_int_equal(
        nas_security_protect(*state, &link.ue, LINK_UPLINK, CIPHERED, pdu.bytes, PDU_LEN),
        NAS_SECURITY_EXHAUSTED);
    assert_int_equal(nas_security_make_service_request(*state, &link.ue, pdu.bytes, NULL),
                     NAS_SECURITY_EXHAUSTED);
    assert_hex_equal(pdu.bytes, PDU_LEN, "000000000000" PLAIN);
    assert_int_equal(receive(&link, send_uplink(&start, CIPHERED), PDU_LEN),
                     NAS_SECURITY_EXHAUSTED);
    assert_int_equal(receive_service_request(&link, send_service_request(&start)),
                     NAS_SECURITY_EXHAUSTED);
}

static void either_count_warns_before_it_wraps_and_only_a_new_kasme_resets_it(void **state)
{
    for (enum link_direction direction = LINK_UPLINK; direction <= LINK_DOWNLINK; direction++) {
        struct nas_security security = link_with(state, EEA2, EIA2, 0).mme;
        struct nas_security other = link_with(state, EEA1, EIA3, 0).mme;

        security.next_count[direction] = 0xfeffff;
        assert_false(nas_security_close_to_wrap(&security));
        security.next_count[direction]++;
        assert_true(nas_security_close_to_wrap(&security));

        nas_security_set_algorithms(&security, EEA1, EIA3);
        assert_memory_equal(security.knas_enc, other.knas_enc, KEY128_LEN);
        assert_memory_equal(security.knas_int, other.knas_int, KEY128_LEN);
        assert_true(nas_security_close_to_wrap(&security));

        nas_security_init(&security, (const uint8_t[KEY256_LEN]){8}, KSI, EEA2, EIA2);
        assert_int_equal(security.next_count[direction], 0);
    }
}

static void a_zeroed_context_protects_and_verifies_nothing(void **state)
{
    struct link link = {.crypto = *state};
    struct pdu pdu = plain_pdu();

    assert_int_equal(
        nas_security_protect(*state, &link.ue, LINK_UPLINK, INTEGRITY, pdu.bytes, PDU_LEN),
        NAS_SECURITY_UNSUPPORTED);
    pdu.bytes[0] = 0x17;
    assert_int_equal(receive(&link, pdu, PDU_LEN), NAS_SECURITY_UNSUPPORTED);
    pdu.bytes[0] = 0xc7;
    assert_int_equal(receive_service_request(&link, pdu), NAS_SECURITY_UNSUPPORTED);
}

static void a_message_too_long_for_either_algorithm_is_left_alone(void **state)
{
    static const struct {
        enum eea eea;
        enum eia eia;
        size_t longest;
    } cases[] = {
        {EEA2, EIA3, 5 + ZUC_MAX_LEN},
        {EEA3, EIA2, 6 + ZUC_MAX_LEN},
        {EEA1, EIA1, 5 + ALGORITHM_MAX_LEN},
    };
    static const uint8_t zeros[6 + ALGORITHM_MAX_LEN];
    static uint8_t pdu[sizeof zeros];

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct link link = link_with(state, cases[i].eea, cases[i].eia, 0);
        size_t len = cases[i].longest;

        memset(pdu, 0, sizeof pdu);
        assert_int_equal(
            nas_security_protect(*state, &link.ue, LINK_UPLINK, CIPHERED, pdu, len + 1),
            NAS_SECURITY_UNSUPPORTED);
        assert_memory_equal(pdu, zeros, sizeof pdu);
        assert_int_equal(nas_security_protect(*state, &link.ue, LINK_UPLINK, CIPHERED, pdu, len),
                         NAS_SECURITY_OK);
        assert_int_equal(nas_security_verify(*state, &link.mme, LINK_UPLINK, pdu, len + 1, NULL),
                         NAS_SECURITY_UNSUPPORTED);
        assert_int_equal(nas_security_verify(*state, &link.mme, LINK_UPLINK, pdu, len, NULL),
                         NAS_SECURITY_OK);
        assert_memory_equal(pdu + NAS_SECURITY_HEADROOM, zeros, len - NAS_SECURITY_HEADROOM);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_is_ciphered_if_its_type_says_so_and_then_signed),
        cmocka_unit_test(a_downlink_message_has_its_own_count_and_cannot_be_reflected),
        cmocka_unit_test(count_is_found_after_up_to_255_lost_messages),
        cmocka_unit_test(count_is_found_after_up_to_31_lost_service_requests),
        cmocka_unit_test(replayed_and_overtaken_messages_are_refused_for_good),
        cmocka_unit_test(an_altered_or_cut_message_is_refused_and_does_not_spoil_the_real_one),
        cmocka_unit_test(a_service_request_carries_ksi_five_bits_of_count_and_half_a_mac),
        cmocka_unit_test(the_last_count_is_used_once_and_never_wraps),
        cmocka_unit_test(either_count_warns_before_it_wraps_and_only_a_new_kasme_resets_it),
        cmocka_unit_test(a_zeroed_context_protects_and_verifies_nothing),
        cmocka_unit_test(a_message_too_long_for_either_algorithm_is_left_alone),
    };
    return cmocka_run_group_tests(tests, create_engine, destroy_engine);
}
