/* PDN connections and dedicated bearers, from an MME that is right and from one that is not. */
#include "tests/unit/load/scripted_mme.h"

#define OWN_EBI 6
#define VOICE_QOS "0120202020"

static struct nas_message *compose_esm(enum nas_type type, uint8_t ebi, uint8_t pti)
{
    nas_init_esm(&mme.nas_out, type, ebi, pti);
    return &mme.nas_out;
}

static void compose_dedicated_bearer(uint8_t pti)
{
    struct nas_message *request = compose_esm(NAS_ACTIVATE_DEDICATED_BEARER_REQUEST, OWN_EBI, pti);
    nas_set(request, linked_ebi, MME_DEFAULT_EBI);
    nas_set(request, eps_qos, from_hex(VOICE_QOS));
    nas_set(request, tft, from_hex("213310023011"));
}

static struct s1ap_erab *wrap_in(enum s1ap_type type, uint8_t qci)
{
    struct span pdu = protect_nas(NAS_HEADER_CIPHERED);
    compose_s1ap(type);
    struct s1ap_erab *erab = add_erab(OWN_EBI, qci);
    erab->nas_pdu = pdu;
    return erab;
}

static void ask_for_bearer(uint32_t phone)
{
    attach(phone);
    begin(phone, PROCEDURE_BEARER_CREATE, NAS_BEARER_RESOURCE_ALLOCATION_REQUEST);
    compose_dedicated_bearer(mme.nas.pti);
}

static void create_bearer(void)
{
    ask_for_bearer(0);
    wrap_in(S1AP_ERAB_SETUP_REQUEST, 1);
    assert_true(send_s1ap().finished);
    expect_s1ap(S1AP_ERAB_SETUP_RESPONSE);
    expect_nas(NAS_ACTIVATE_DEDICATED_BEARER_ACCEPT);
}

static struct ran_event deactivate(uint8_t ebi, uint8_t pti, uint8_t erab)
{
    compose_esm(NAS_DEACTIVATE_BEARER_REQUEST, ebi, pti);
    nas_set(&mme.nas_out, esm_cause, ESM_CAUSE_REGULAR_DEACTIVATION);
    compose_s1ap(S1AP_ERAB_RELEASE_COMMAND);
    S1AP_SET(&mme.s1ap_out, nas_pdu, protect_nas(NAS_HEADER_CIPHERED));
    S1AP_ADD_ERAB(&mme.s1ap_out, released_erabs, erab)->cause = S1AP_CAUSE_NORMAL_RELEASE;
    return send_s1ap();
}

static void a_bearer_is_created_modified_and_released_by_its_granted_filter(void **state)
{
    const struct phone *phone = &mme.ran->phones[0];
    create_bearer();
    begin(0, phone_next_bearer_change(phone), NAS_BEARER_RESOURCE_MODIFICATION_REQUEST);
    assert_hex_equal(mme.nas.tft.data, mme.nas.tft.len, "d0030103");
    compose_esm(NAS_MODIFY_BEARER_REQUEST, OWN_EBI, mme.nas.pti);
    nas_set(&mme.nas_out, eps_qos, mme.nas.eps_qos);
    wrap_in(S1AP_ERAB_MODIFY_REQUEST, 1);
    assert_true(send_s1ap().finished);
    expect_s1ap(S1AP_ERAB_MODIFY_RESPONSE);
    expect_nas(NAS_MODIFY_BEARER_ACCEPT);

    begin(0, phone_next_bearer_change(phone), NAS_BEARER_RESOURCE_MODIFICATION_REQUEST);
    assert_hex_equal(mme.nas.tft.data, mme.nas.tft.len, "a103");
    assert_true(deactivate(OWN_EBI, mme.nas.pti, OWN_EBI).finished);
    expect_s1ap(S1AP_ERAB_RELEASE_RESPONSE);
    expect_nas(NAS_DEACTIVATE_BEARER_ACCEPT);
    assert_int_equal(phone_next_bearer_change(phone), PROCEDURE_BEARER_CREATE);
}

static void the_network_may_grant_resources_on_the_default_bearer(void **state)
{
    ask_for_bearer(0);
    compose_esm(NAS_MODIFY_BEARER_REQUEST, MME_DEFAULT_EBI, mme.nas.pti);
    nas_set(&mme.nas_out, tft, from_hex("213310023011"));
    struct ran_event event = send_nas(NAS_HEADER_CIPHERED);
    assert_fails(event, NONE);
    assert_true(event.finished);
    expect_nas(NAS_MODIFY_BEARER_ACCEPT);

    ask_for_bearer(1);
    compose_esm(NAS_MODIFY_BEARER_REQUEST, OWN_EBI, mme.nas.pti);
    assert_fails(send_nas(NAS_HEADER_CIPHERED), UNEXPECTED_NAS);
}

static void the_network_may_add_and_end_a_bearer_unasked(void **state)
{
    attach(0);
    compose_dedicated_bearer(0);
    wrap_in(S1AP_ERAB_SETUP_REQUEST, 1);
    assert_fails(send_s1ap(), NONE);
    assert_true(phone_has_bearer(&mme.ran->phones[0], OWN_EBI));
    assert_fails(deactivate(OWN_EBI, 0, OWN_EBI), NONE);
    assert_false(phone_has_bearer(&mme.ran->phones[0], OWN_EBI));
}

static void nas_and_s1ap_must_describe_the_same_bearer(void **state)
{
    for (uint32_t fault = 0; fault < 5; fault++) {
        ask_for_bearer(fault);
        mme.nas_out.linked_ebi += fault == 0;
        if (fault == 1)
            mme.nas_out.tft = from_hex("a103");
        struct s1ap_erab *erab = wrap_in(S1AP_ERAB_SETUP_REQUEST, 1);
        erab->id += fault == 2;
        erab->qos.qci += fault == 3;
        erab->has_gbr = fault != 4;
        assert_fails(send_s1ap(), BEARER);
        mme.taken = mme.sent;
    }
}

static void an_answer_must_have_the_requests_pti(void **state)
{
    ask_for_bearer(0);
    mme.nas_out.pti++;
    assert_fails(send_nas(NAS_HEADER_CIPHERED), UNEXPECTED_NAS);
}

static void ending_a_default_bearer_must_release_its_dedicated_ones(void **state)
{
    create_bearer();
    assert_fails(deactivate(MME_DEFAULT_EBI, 0, MME_DEFAULT_EBI), BEARER);
}

static void a_service_request_must_restore_every_bearer(void **state)
{
    create_bearer();
    go_idle(0);
    begin(0, PROCEDURE_SERVICE, NAS_SERVICE_REQUEST);
    compose_context_setup((struct span){0});
    assert_fails(send_s1ap(), BEARER);
}

static void an_uplink_tunnel_cannot_change_while_the_phone_is_idle(void **state)
{
    attach_and_go_idle(0);
    begin(0, PROCEDURE_SERVICE, NAS_SERVICE_REQUEST);
    compose_context_setup((struct span){0})->erabs.items[0].tunnel.teid++;
    assert_fails(send_s1ap(), TUNNEL);
}

static struct ran_event reject_bearer(uint32_t phone, enum esm_cause cause)
{
    ask_for_bearer(phone);
    compose_esm(NAS_BEARER_RESOURCE_ALLOCATION_REJECT, 0, mme.nas.pti);
    nas_set(&mme.nas_out, esm_cause, cause);
    return send_nas(NAS_HEADER_CIPHERED);
}

static void a_network_may_refuse_the_service_but_not_fail_at_it(void **state)
{
    assert_true(reject_bearer(0, ESM_CAUSE_SERVICE_NOT_SUPPORTED).finished);
    assert_int_equal(mme.ran->environment.counters.bearer_refusals, 1);
    assert_fails(reject_bearer(1, ESM_CAUSE_NETWORK_FAILURE), ESM_REJECT);
}

static void one_more_cause_can_count_as_a_refusal(void **state)
{
    mme_start("--refusal-cause", "38");
    assert_fails(reject_bearer(0, ESM_CAUSE_NETWORK_FAILURE), NONE);
    assert_int_equal(mme.ran->environment.counters.bearer_refusals, 1);
    assert_fails(reject_bearer(1, ESM_CAUSE_REGULAR_DEACTIVATION), ESM_REJECT);
}

static struct ran_event connect_second_pdn(uint32_t phone, const char *address)
{
    attach(phone);
    begin(phone, PROCEDURE_PDN_CONNECT, NAS_PDN_CONNECTIVITY_REQUEST);
    assert_hex_equal(mme.nas.apn.data, mme.nas.apn.len, "03696d73");
    compose_esm(NAS_ACTIVATE_DEFAULT_BEARER_REQUEST, OWN_EBI, mme.nas.pti);
    nas_set(&mme.nas_out, eps_qos, from_hex("05"));
    nas_set(&mme.nas_out, apn, mme.nas.apn);
    nas_set(&mme.nas_out, pdn_address, from_hex(address));
    wrap_in(S1AP_ERAB_SETUP_REQUEST, 5);
    struct ran_event event = send_s1ap();
    mme.taken = mme.sent;
    return event;
}

static void addresses_are_unique_within_each_apn(void **state)
{
    mme_start("--second-apn", "ims");
    assert_true(connect_second_pdn(0, "010a2d0002").finished);
    assert_false(ran_has_use_for(mme.ran, 0, PROCEDURE_PDN_CONNECT));
    assert_fails(connect_second_pdn(1, "010a2d0002"), DUPLICATE_ADDRESS);
}

static void the_address_must_be_of_the_type_asked_for(void **state)
{
    static const struct {
        char *asked;
        const char *given;
        uint8_t cause;
        enum failure failure;
    } cases[] = {
        {"ipv6", "020000000000000001"},
        {"ipv6", "020000000000000000", .failure = FAILURE_BEARER},
        {"ipv6", "010a2d0002", ESM_CAUSE_IPV4_ONLY, FAILURE_BEARER},
        {"ipv4v6", "0300000000000000010a2d0002"},
        {"ipv4v6", "010a2d0002", ESM_CAUSE_IPV4_ONLY},
        {"ipv4v6", "010a2d0002", .failure = FAILURE_BEARER},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        mme_start("--pdn-type", cases[i].asked);
        begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
        authenticate();
        secure();
        mme.pdn_address = from_hex(cases[i].given);
        mme.esm_cause = cases[i].cause;
        assert_int_equal(accept_attach().failure, cases[i].failure);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MME_TEST(a_bearer_is_created_modified_and_released_by_its_granted_filter),
        MME_TEST(the_network_may_grant_resources_on_the_default_bearer),
        MME_TEST(the_network_may_add_and_end_a_bearer_unasked),
        MME_TEST(nas_and_s1ap_must_describe_the_same_bearer),
        MME_TEST(an_answer_must_have_the_requests_pti),
        MME_TEST(ending_a_default_bearer_must_release_its_dedicated_ones),
        MME_TEST(a_service_request_must_restore_every_bearer),
        MME_TEST(an_uplink_tunnel_cannot_change_while_the_phone_is_idle),
        MME_TEST(a_network_may_refuse_the_service_but_not_fail_at_it),
        MME_TEST(one_more_cause_can_count_as_a_refusal),
        MME_TEST(addresses_are_unique_within_each_apn),
        MME_TEST(the_address_must_be_of_the_type_asked_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
