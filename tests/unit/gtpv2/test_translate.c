/* The codec and the translation. test_gtpv2_wire.py has tshark judge the same samples. */
#include <stdlib.h>

#include "lib/base/hash.h"
#include "tests/support/check.h"
#include "tests/unit/gtpv2/samples.h"

static uint8_t wire[GTPV2_MAX_SIZE];
static struct gtpv2_content content;

static struct span encode(const struct gateway_message *message)
{
    assert_true(gtpv2_can_encode(message));
    return (struct span){wire, gtpv2_encode(message, &sample_envelope, wire)};
}

static bool decode(struct span datagram)
{
    struct gtpv2_pdu pdu;
    assert_int_equal(gtpv2_parse(datagram, &pdu), GTPV2_OK);
    return gtpv2_decode(&pdu, IP_V4, &content);
}

static bool decode_ies(uint8_t type, const char *hex)
{
    struct span ies = from_hex(hex);
    uint8_t *at = gtpv2_open_message(wire, &(struct gtpv2_header){type, .has_teid = true});
    memcpy(at, ies.data, ies.len);
    return decode((struct span){wire, gtpv2_close_message(wire, at + ies.len)});
}

#define assert_same(member) assert_memory_equal(&a->member, &b->member, sizeof a->member)

static void assert_same_tunnel(const struct fteid *a, const struct fteid *b)
{
    assert_same(teid);
    assert_same(addr);
}

static void assert_same_span(struct span a, struct span b)
{
    assert_int_equal(a.len, b.len);
    assert_memory_equal(a.data, b.data, a.len);
}

static void assert_same_bearer(const struct gateway_bearer *a, const struct gateway_bearer *b)
{
    assert_same(ebi);
    assert_same(result);
    assert_same(qos);
    assert_same(gbr);
    assert_same_tunnel(&a->sgw_s1u, &b->sgw_s1u);
    assert_same_tunnel(&a->pgw_s5u, &b->pgw_s5u);
    assert_same_tunnel(&a->enb_s1u, &b->enb_s1u);
    assert_same_tunnel(&a->dl_forwarding, &b->dl_forwarding);
    assert_same_tunnel(&a->ul_forwarding, &b->ul_forwarding);
    assert_same_span(a->tft, b->tft);
}

static void assert_same_session(const struct gateway_session *a, const struct gateway_session *b)
{
    assert_same(msisdn);
    assert_same(imeisv);
    assert_true(apn_equal(&a->apn, &b->apn));
    assert_same(apn_verified);
    assert_same(address);
    assert_same(ambr);
    assert_same_tunnel(&a->pgw, &b->pgw);
}

static void assert_same_message(const struct gateway_message *a, const struct gateway_message *b)
{
    assert_same(procedure);
    assert_same(is_answer);
    assert_same(result);
    assert_same(imsi);
    assert_same(mme_teid);
    assert_same(mme);
    assert_same_tunnel(&a->sgw, &b->sgw);
    assert_same(ebi);
    assert_same(pti);
    assert_same(relocation);
    assert_same(handover_preparation);
    assert_same(error_indication);
    assert_same(pco_is_extended);
    assert_same(has_location);
    assert_true(tai_equal(a->location.tai, b->location.tai));
    assert_same(location.ecgi.cell_id);
    assert_same(ambr);
    assert_same_span(a->pco, b->pco);
    assert_same(bearer_count);
    for (unsigned i = 0; i < a->bearer_count; i++)
        assert_same_bearer(&a->bearers[i], &b->bearers[i]);
    if (a->session)
        assert_same_session(a->session, b->session);
}

static void every_message_survives_the_wire(void **state)
{
    for (size_t i = 0; i < sample_count; i++) {
        assert_true(decode(encode(&samples[i])));
        assert_same_message(&samples[i], &content.message);
    }
}

static void rates_are_rounded_up_to_kilobits_and_capped(void **state)
{
    gtpv2_write_ambr(wire, (struct bit_rates){1, UINT64_MAX});
    assert_hex_equal(wire, 8, "00000001ffffffff");
}

#define ACCEPTED_SESSION                                                                           \
    "570009008b00000009c0000203"                                                                   \
    "4f000500010a2d0002"                                                                           \
    "5d0018004900010005020002001000570009008100000051c0000206"

static void a_changed_pdn_type_is_a_success_and_the_rest_comes_from_the_request(void **state)
{
    const struct gateway_message *request = &samples[0];
    const char *responses[] = {"020002001200" ACCEPTED_SESSION, "020002001300" ACCEPTED_SESSION};
    for (size_t i = 0; i < ARRAY_SIZE(responses); i++) {
        assert_true(decode_ies(GTPV2_CREATE_SESSION_RESPONSE, responses[i]));
        assert_true(gtpv2_complete_answer(&content, request));
        assert_int_equal(content.message.result, GATEWAY_ACCEPTED);
        assert_int_equal(content.message.sgw.teid, 9);
        assert_int_equal(content.session.address.type, PDN_IPV4);
        assert_int_equal(content.session.ambr.downlink, request->session->ambr.downlink);
        assert_true(ip_equal(&content.session.pgw.addr, &request->session->pgw.addr));
        assert_int_equal(content.bearers[0].qos.qci, 9);
    }
}

static void qos_that_the_gateway_altered_is_kept(void **state)
{
    struct gateway_message answer = sample(GATEWAY_CREATE_SESSION, true);
    assert_true(decode(encode(&answer)));
    assert_true(gtpv2_complete_answer(&content, &samples[0]));
    assert_int_equal(content.bearers[0].qos.qci, 8);
    assert_int_equal(content.session.ambr.downlink, 2000000);
}

static void an_accepted_session_needs_a_tunnel_for_its_default_bearer(void **state)
{
    assert_true(decode_ies(GTPV2_CREATE_SESSION_RESPONSE,
                           "020002001000570009008b00000009c00002035d0005004900010005"));
    assert_false(gtpv2_complete_answer(&content, &samples[0]));
}

static void new_bearers_are_answered_in_the_order_of_the_request(void **state)
{
    struct gateway_message request = sample(GATEWAY_CREATE_BEARER, false);
    struct gateway_message answer = sample(GATEWAY_CREATE_BEARER, true);
    answer.bearers = (struct gateway_bearer[]){answer.bearers[1], answer.bearers[0]};
    assert_true(decode(encode(&answer)));
    assert_true(gtpv2_complete_answer(&content, &request));
    assert_int_equal(content.bearers[0].ebi, 6);
    assert_int_equal(content.bearers[1].result, GATEWAY_UE_REFUSES);
}

#define BEARER_6 "5d0005004900010006"
#define FOUR_TIMES(text) text text text text

static void faults_get_the_cause_and_the_offending_ie(void **state)
{
    static const struct {
        const char *ies;
        uint8_t type;
        struct gtpv2_fault fault;
    } cases[] = {
        {"4900010005", GTPV2_CREATE_BEARER_REQUEST, {70, GTPV2_IE_BEARER_CONTEXT}},
        {"4900010003", GTPV2_CREATE_BEARER_REQUEST, {69, GTPV2_IE_EBI}},
        {"49000000", GTPV2_CREATE_BEARER_REQUEST, {67, GTPV2_IE_EBI}},
        {"4900020105", GTPV2_DELETE_BEARER_REQUEST, {67, GTPV2_IE_EBI, 1}},
        {"490001000549", GTPV2_DELETE_BEARER_REQUEST, {67}},
        {"", GTPV2_DELETE_BEARER_REQUEST, {103, GTPV2_IE_EBI}},
        {"5d000000", GTPV2_UPDATE_BEARER_REQUEST, {70, GTPV2_IE_EBI}},
        {FOUR_TIMES(BEARER_6 BEARER_6 BEARER_6), GTPV2_UPDATE_BEARER_REQUEST, {69, 93}},
        {"0300010001", GTPV2_DELETE_SESSION_RESPONSE, {70, GTPV2_IE_CAUSE}},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_false(decode_ies(cases[i].type, cases[i].ies));
        assert_memory_equal(&content.fault, &cases[i].fault, sizeof content.fault);
    }
}

static void unknown_repeated_extended_and_wrong_optional_ies_are_tolerated(void **state)
{
    assert_true(decode_ies(GTPV2_DELETE_SESSION_REQUEST, "fa000200abcd"
                                                         "4900010709"
                                                         "49000300f6ffff"
                                                         "4900010007"
                                                         "560002001800"));
    assert_int_equal(content.message.ebi, 6);
    assert_false(content.message.has_location);
}

static void a_control_tunnel_with_two_addresses_takes_the_family_in_use(void **state)
{
    struct gtpv2_pdu pdu;
    gtpv2_parse(from_hex("4821002b0000000100000100020002004000"
                         "57001900cb00000009c000020320010db8000000000000000000000003"),
                &pdu);
    for (enum ip_family family = IP_V4; family <= IP_V6; family += 2) {
        assert_true(gtpv2_decode(&pdu, family, &content));
        assert_int_equal(content.message.sgw.addr.family, family);
    }
}

static void the_largest_messages_fit(void **state)
{
    static const uint8_t filler[RELAYED_PCO_MAX_LEN];
    struct fteid v6 = {1, {IP_V6}};
    struct gateway_bearer bearers[MAX_BEARERS];
    for (unsigned i = 0; i < MAX_BEARERS; i++)
        bearers[i] = (struct gateway_bearer){5, 0, {1}, {{0}}, v6, v6, v6, v6, v6, {filler, 255}};
    for (size_t i = 0; i < sample_count; i++) {
        struct gateway_message message = samples[i];
        message.bearers = bearers;
        message.bearer_count = MAX_BEARERS;
        message.pco = (struct span){filler, sizeof filler};
        assert_in_range(encode(&message).len, 12, GTPV2_MAX_SIZE - 512);
        message.pco.len++;
        assert_false(gtpv2_can_encode(&message));
    }
}

/* Each input has an allocation of its own size, so that a sanitizer sees any read past it. */
static void whatever_decodes_after_mutation_can_be_encoded_again(void **state)
{
    unsigned decoded = 0;
    for (uint64_t seed = 1; seed <= 200000; seed++) {
        size_t len = encode(&samples[seed % sample_count]).len;
        uint64_t random = mix64(seed);
        for (unsigned n = random % 4 + 1; n > 0; n--, random = mix64(random))
            wire[(random >> 8) % len] ^= random >> 40 & 1 ? 1U << (random >> 48 & 7) : random >> 56;
        if (random % 4 == 0)
            len = gtpv2_close_message(wire, wire + 12 + (random >> 8) % (len - 11));
        uint8_t *copy = memcpy(malloc(len), wire, len);
        struct gtpv2_pdu pdu;
        if (gtpv2_parse((struct span){copy, len}, &pdu) == GTPV2_OK &&
            gtpv2_kind_of(pdu.header.type) && gtpv2_decode(&pdu, IP_V6, &content)) {
            encode(&content.message);
            gtpv2_complete_answer(&content, &samples[0]);
            decoded++;
        }
        free(copy);
    }
    assert_true(decoded > 10000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_message_survives_the_wire),
        cmocka_unit_test(rates_are_rounded_up_to_kilobits_and_capped),
        cmocka_unit_test(a_changed_pdn_type_is_a_success_and_the_rest_comes_from_the_request),
        cmocka_unit_test(qos_that_the_gateway_altered_is_kept),
        cmocka_unit_test(an_accepted_session_needs_a_tunnel_for_its_default_bearer),
        cmocka_unit_test(new_bearers_are_answered_in_the_order_of_the_request),
        cmocka_unit_test(faults_get_the_cause_and_the_offending_ie),
        cmocka_unit_test(unknown_repeated_extended_and_wrong_optional_ies_are_tolerated),
        cmocka_unit_test(a_control_tunnel_with_two_addresses_takes_the_family_in_use),
        cmocka_unit_test(the_largest_messages_fit),
        cmocka_unit_test(whatever_decodes_after_mutation_can_be_encoded_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
