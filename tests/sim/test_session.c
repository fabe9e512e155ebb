/* The default bearer: ESM information, APN, PDN type, PCO and bit rates (TS 24.301 6.4.1, 6.5.1).
 */
#include "tests/sim/harness/steps.h"

#define IMS "03696d73"

static const struct nas_message *expect_bearer(struct link *link)
{
    return enclosed(expect_attach_accept(link), NAS_ACTIVATE_DEFAULT_BEARER_REQUEST);
}

static void assert_span(struct span span, const char *hex)
{
    assert_hex_equal(span.data, span.len, hex);
}

static void no_apn_means_the_subscribed_default(void **state)
{
    const struct nas_message *bearer = expect_bearer(attach_until_secured(phone));
    assert_span(bearer->apn, "08696e7465726e6574");
    assert_span(bearer->pdn_address, "010a2d0002");
    assert_span(bearer->eps_qos, "09");
    assert_int_equal(bearer->ebi, 5);
    assert_int_equal(bearer->pti, SIM_PTI);
    assert_false(nas_has(bearer, esm_cause));
}

static void an_apn_matches_in_any_case_and_with_an_operator_suffix(void **state)
{
    /* IMS.mnc070.mcc999.gprs */
    nas_set(&phone->pdn_request, apn, from_hex("03494d53066d6e63303730066d63633939390467707273"));
    assert_span(expect_bearer(attach_until_secured(phone))->apn, IMS);
}

static void an_apn_that_is_not_subscribed_is_rejected(void **state)
{
    nas_set(&phone->pdn_request, apn, from_hex("03776562"));
    expect_esm_reject(attach_until_secured(phone), ESM_CAUSE_UNKNOWN_APN);
}

static void deferred_information_is_asked_for_once_security_is_on(void **state)
{
    nas_set(&phone->pdn_request, esm_information_transfer, 1);
    gateway.pco = from_hex("80000d04c0000235");
    struct link *link = attach_until_secured(phone);
    assert_int_equal(expect_nas(link, NAS_ESM_INFORMATION_REQUEST)->pti, SIM_PTI);
    send_nas(link, esm_message(NAS_ESM_INFORMATION_RESPONSE, 0, SIM_PTI + 1));
    expect_silence();
    struct nas_message *response = esm_message(NAS_ESM_INFORMATION_RESPONSE, 0, SIM_PTI);
    nas_set(response, apn, from_hex(IMS));
    nas_set(response, pco, from_hex("80000d00ff7701aa"));
    send_nas(link, response);
    const struct nas_message *bearer = expect_bearer(link);
    assert_span(bearer->apn, IMS);
    assert_span(nas_get(bearer, pco), "80000d04c0000235");
    assert_span(gateway.last[GATEWAY_CREATE_SESSION].pco, "80000d00ff7701aa");
}

static void the_pdn_type_is_what_both_phone_and_subscription_allow(void **state)
{
    const struct {
        uint8_t asked, subscribed, granted, cause;
    } cases[] = {
        {PDN_IPV4V6, PDN_IPV4V6, PDN_IPV4V6, 0},
        {PDN_IPV6, PDN_IPV4V6, PDN_IPV6, 0},
        {PDN_IPV4V6, PDN_IPV4, PDN_IPV4, ESM_CAUSE_IPV4_ONLY},
        {PDN_IPV4V6, PDN_IPV6, PDN_IPV6, ESM_CAUSE_IPV6_ONLY},
        {PDN_IPV6, PDN_IPV4, 0, ESM_CAUSE_IPV4_ONLY},
        {PDN_IPV4, PDN_IPV6, 0, ESM_CAUSE_IPV6_ONLY},
        {5 /* non-IP */, PDN_IPV4V6, 0, ESM_CAUSE_UNKNOWN_PDN_TYPE},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++, phone = phone_new()) {
        phone->pdn_request.pdn_type = cases[i].asked;
        hss.subscription.profiles[0].pdn_type = cases[i].subscribed;
        if (!cases[i].granted) {
            expect_esm_reject(attach_until_secured(phone), cases[i].cause);
            continue;
        }
        const struct nas_message *bearer = expect_bearer(attach_until_secured(phone));
        assert_int_equal(bearer->pdn_address.data[0], cases[i].granted);
        assert_int_equal(nas_get(bearer, esm_cause), cases[i].cause);
    }
}

static void grant_a_gigabit(struct gateway_reply *reply)
{
    reply->bearers[0].qos.qci = 7;
    reply->session.ambr = (struct bit_rates){1000000000, 1000000000};
}

static void the_phone_and_the_enb_get_what_the_gateway_granted(void **state)
{
    gateway.alter = grant_a_gigabit;
    hss.subscription.ambr.downlink = UINT64_C(20000000000);
    struct context_setup setup = expect_context_setup(attach_until_secured(phone));
    const struct nas_message *bearer = enclosed(setup.nas, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST);
    assert_span(bearer->eps_qos, "07");
    assert_hex_equal(bearer->apn_ambr.data, 2, "fefe");
    assert_int_equal(setup.request->erabs.items[0].qos.qci, 7);
    assert_int_equal(setup.request->ue_ambr.downlink, 1000000000);
    assert_int_equal(setup.request->ue_ambr.uplink, 50000000);
}

static void a_reserved_pti_or_an_assigned_ebi_is_rejected(void **state)
{
    const uint8_t cases[][3] = {{0, 0, ESM_CAUSE_INVALID_PTI},
                                {255, 0, ESM_CAUSE_INVALID_PTI},
                                {1, 5, ESM_CAUSE_INVALID_EBI}};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++, phone = phone_new()) {
        phone->pdn_request.pti = cases[i][0];
        phone->pdn_request.ebi = cases[i][1];
        expect_esm_reject(attach_until_secured(phone), cases[i][2]);
    }
}

static void the_unused_pdn_type_is_read_as_ipv6(void **state)
{
    phone->pdn_request.pdn_type = 4;
    nas_set(&phone->pdn_request, apn, from_hex(IMS));
    const struct nas_message *bearer = expect_bearer(attach_until_secured(phone));
    assert_int_equal(bearer->pdn_address.data[0], PDN_IPV6);
    assert_false(nas_has(bearer, esm_cause));
}

static void a_rate_above_ten_gigabits_reaches_the_phone_and_the_enb(void **state)
{
    struct bit_rates fast = {UINT64_C(20000000000), UINT64_C(100000000000)};
    hss.subscription.ambr = hss.subscription.profiles[0].ambr = fast;
    struct context_setup setup = expect_context_setup(attach_until_secured(phone));
    const struct nas_message *bearer = enclosed(setup.nas, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST);
    struct bit_rates told;
    assert_true(nas_apn_ambr_decode(bearer->apn_ambr, nas_get(bearer, extended_apn_ambr), &told));
    assert_int_equal(told.downlink, fast.downlink);
    assert_int_equal(setup.request->ue_ambr.downlink, fast.downlink);
}

static void grant_ipv4_alone(struct gateway_reply *reply)
{
    reply->session.address.type = PDN_IPV4;
}

static void the_gateway_gets_the_msisdn_and_may_narrow_the_pdn_type(void **state)
{
    gateway.alter = grant_ipv4_alone;
    hss.subscription.msisdn = digits_parse("15550100", 8);
    hss.subscription.profiles[0].pdn_type = phone->pdn_request.pdn_type = PDN_IPV4V6;
    const struct nas_message *bearer = expect_bearer(attach_until_secured(phone));
    const struct gateway_session *asked = gateway.last[GATEWAY_CREATE_SESSION].session;
    assert_int_equal(asked->msisdn, hss.subscription.msisdn);
    assert_int_equal(asked->address.type, PDN_IPV4V6);
    assert_int_equal(nas_get(bearer, esm_cause), ESM_CAUSE_IPV4_ONLY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(no_apn_means_the_subscribed_default),
        SIM_TEST(an_apn_matches_in_any_case_and_with_an_operator_suffix),
        SIM_TEST(an_apn_that_is_not_subscribed_is_rejected),
        SIM_TEST(deferred_information_is_asked_for_once_security_is_on),
        SIM_TEST(the_pdn_type_is_what_both_phone_and_subscription_allow),
        SIM_TEST(the_phone_and_the_enb_get_what_the_gateway_granted),
        SIM_TEST(a_reserved_pti_or_an_assigned_ebi_is_rejected),
        SIM_TEST(the_unused_pdn_type_is_read_as_ipv6),
        SIM_TEST(a_rate_above_ten_gigabits_reaches_the_phone_and_the_enb),
        SIM_TEST(the_gateway_gets_the_msisdn_and_may_narrow_the_pdn_type),
    };
    return SIM_RUN(tests);
}
