/* Further PDNs: connection and disconnection (TS 24.301 6.5.1, 6.5.2). */
#include "tests/sim/harness/bearer_steps.h"

static void expect_refusal(struct link *link, enum nas_type type, enum esm_cause cause)
{
    assert_int_equal(expect_nas(link, type)->esm_cause, cause);
}

static void disconnect(struct link *link, uint8_t ebi)
{
    struct nas_message *request = esm_message(NAS_PDN_DISCONNECT_REQUEST, 0, 20);
    nas_set(request, linked_ebi, ebi);
    send_nas(link, request);
}

static void a_second_pdn_of_any_type_shares_the_sgw_and_survives_idle(void **state)
{
    for (uint8_t type = PDN_IPV4; type <= PDN_IPV4V6; type++, phone = phone_new()) {
        struct link *link = attach(phone);
        phone->pdn_request.pdn_type = type;
        request_pdn(link, IMS_APN, 9);
        const struct nas_message *request =
            expect_activation(link, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST);
        assert_int_equal(request->pdn_address.data[0], type);
        assert_int_equal(accept_activation(link, request), SECOND);
        assert_int_equal(find_bearer(phone->imsi, SECOND)->sgw_teid,
                         session_of(phone->imsi)->sgw_teid);
        go_idle(link);
        assert_int_equal(downlink_teid(phone->imsi, SECOND), 0);
        assert_int_equal(resume(phone)->erabs, ebi_bit(EBI_FIRST) | ebi_bit(SECOND));
    }
}

static void a_later_request_without_an_apn_gets_the_default_and_its_extended_pco(void **state)
{
    nas_set(&phone->pdn_request, apn, from_hex(IMS_APN));
    struct link *link = attach(phone);
    phone->pdn_request = phone_new()->pdn_request;
    nas_set(&phone->pdn_request, extended_pco, from_hex("80ff7701aa"));
    gateway.pco = from_hex("80ff780499f907bb");
    request_pdn(link, NULL, 9);
    const struct nas_message *request =
        expect_activation(link, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST);
    const struct gateway_message *create = &gateway.last[GATEWAY_CREATE_SESSION];
    assert_memory_equal(request->apn.data + 1, "internet", 8);
    assert_true(create->pco_is_extended && nas_has(request, extended_pco));
    assert_hex_equal(create->pco.data, create->pco.len, "80ff7701aa");
    assert_hex_equal(request->extended_pco.data, request->extended_pco.len, "80ff780499f907bb");
}

static void an_unsubscribed_ims_pdn_is_refused_alone_with_a_back_off(void **state)
{
    sim.config.t3396_s = 720;
    sim.config.apn_fallback = true;
    hss.subscription.profile_count = 1;
    struct link *link = attach(phone);
    request_pdn(link, IMS_APN, 9);
    const struct nas_message *reject = expect_nas(link, NAS_PDN_CONNECTIVITY_REJECT);
    assert_int_equal(reject->esm_cause, ESM_CAUSE_UNKNOWN_APN);
    assert_int_equal(reject->pti, 9);
    assert_in_range(nas_back_off_decode(nas_get(reject, back_off_timer)), 720, 1200);
    assert_tunnels(link, ebi_bit(EBI_FIRST));
}

static bool offers_ims_voice(void)
{
    const struct nas_message *accept = expect_attach_accept(attach_until_secured(phone_new()));
    struct span features = nas_get(accept, network_feature_support);
    return features.len > 0 && features.data[0] & NAS_FEATURE_IMS_VOICE;
}

static void ims_voice_is_advertised_only_where_the_operator_provides_it(void **state)
{
    assert_true(offers_ims_voice());
    sim.config.ims_voice = IMS_VOICE_NEVER;
    assert_false(offers_ims_voice());
    hss.subscription.profile_count = 1;
    sim.config.ims_voice = IMS_VOICE_IF_SUBSCRIBED;
    assert_false(offers_ims_voice());
    sim.config.ims_voice = IMS_VOICE_ALWAYS;
    assert_true(offers_ims_voice());
}

static void the_fallback_replaces_an_unknown_apn_at_attach(void **state)
{
    sim.config.apn_fallback = true;
    const char *granted[] = {"internet", "ims"};
    for (size_t i = 0; i < ARRAY_SIZE(granted); i++, phone = phone_new()) {
        nas_set(&phone->pdn_request, apn, from_hex("03776562"));
        attach(phone);
        assert_true(strncmp(gateway.last[GATEWAY_CREATE_SESSION].session->apn.name, granted[i],
                            strlen(granted[i])) == 0);
        sim.config.fallback_apn = (struct apn){3, "ims"};
    }
}

static void a_duplicate_or_emergency_pdn_is_refused(void **state)
{
    struct link *link = attach(phone);
    request_pdn(link, NULL, 9);
    expect_refusal(link, NAS_PDN_CONNECTIVITY_REJECT, ESM_CAUSE_MULTIPLE_PDNS_NOT_ALLOWED);
    phone->pdn_request.request_type = NAS_REQUEST_EMERGENCY;
    request_pdn(link, NULL, 10);
    expect_refusal(link, NAS_PDN_CONNECTIVITY_REJECT, ESM_CAUSE_SERVICE_NOT_SUPPORTED);
}

static void a_default_bearer_that_the_enb_fails_takes_its_pdn_and_frees_its_ebi(void **state)
{
    struct link *link = attach(phone);
    for (unsigned i = 0; i < 2 * MAX_BEARERS; i++) {
        request_pdn(link, IMS_APN, 9);
        fail_erab(link, S1AP_ERAB_SETUP_RESPONSE,
                  expect_activation(link, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST)->ebi);
        expect_refusal(link, NAS_PDN_CONNECTIVITY_REJECT, ESM_CAUSE_INSUFFICIENT_RESOURCES);
        assert_int_equal(gateway.session_count, 1);
    }
    connect_ims(link);
}

static void a_repeated_request_is_served_once_and_a_late_session_is_deleted(void **state)
{
    struct link *link = attach(phone);
    gateway.peer.hold[GATEWAY_CREATE_SESSION] = true;
    request_pdn(link, IMS_APN, 9);
    request_pdn(link, IMS_APN, 9);
    expire(MME_TIMER_PEER);
    expect_refusal(link, NAS_PDN_CONNECTIVITY_REJECT, ESM_CAUSE_NETWORK_FAILURE);
    assert_int_equal(gateway.session_count, 2);
    peers_recover();
    assert_int_equal(gateway.session_count, 1);
}

static void a_release_in_the_middle_deletes_the_unfinished_pdn(void **state)
{
    struct link *link = attach(phone);
    request_pdn(link, IMS_APN, 9);
    expect_activation(link, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST);
    go_idle(link);
    assert_int_equal(gateway.session_count, 1);
    assert_int_equal(resume(phone)->erabs, ebi_bit(EBI_FIRST));
}

static void a_request_that_overtakes_the_context_setup_waits_for_it(void **state)
{
    struct link *link = attach_until_accept(phone);
    complete_attach(link);
    request_pdn(link, IMS_APN, 9);
    expect_silence();
    confirm_context(link);
    accept_activation(link, expect_activation(link, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST));
}

static void disconnecting_a_pdn_takes_its_dedicated_bearers(void **state)
{
    struct link *link = attach(phone);
    start_call(link, connect_ims(link));
    disconnect(link, SECOND);
    accept_deactivation(link, ebi_bit(SECOND) | ebi_bit(THIRD), 20, ESM_CAUSE_REGULAR_DEACTIVATION);
    assert_int_equal(gateway.session_count, 1);
}

static void the_last_pdn_and_an_unknown_one_cannot_be_disconnected(void **state)
{
    struct link *link = attach(phone);
    disconnect(link, EBI_FIRST);
    expect_refusal(link, NAS_PDN_DISCONNECT_REJECT, ESM_CAUSE_LAST_PDN);
    disconnect(link, SECOND);
    expect_refusal(link, NAS_PDN_DISCONNECT_REJECT, ESM_CAUSE_INVALID_EBI);
}

static void the_gateway_deletes_a_pdn_and_with_the_last_one_the_registration(void **state)
{
    struct link *link = attach(phone);
    connect_ims(link);
    ask_to_delete(phone, EBI_FIRST);
    accept_deactivation(link, ebi_bit(EBI_FIRST), 0, ESM_CAUSE_REGULAR_DEACTIVATION);
    ask_to_delete(phone, SECOND);
    assert_answer(GATEWAY_DELETE_BEARER, 2, GATEWAY_ACCEPTED);
    expect_network_detach(link, NAS_DETACH_REATTACH_REQUIRED);
}

static void a_pdn_that_the_gateway_lost_is_deactivated_for_reactivation(void **state)
{
    struct link *link = attach(phone);
    connect_ims(link);
    go_idle(link);
    gateway_forget(find_bearer(phone->imsi, SECOND));
    link = open_with_pdu(phone, service_request(phone));
    expect_context_setup(link);
    send_s1ap(enb, context_setup_response(link));
    accept_deactivation(link, ebi_bit(SECOND), 0, ESM_CAUSE_REACTIVATION_REQUESTED);
}

static void a_restarted_sgw_makes_its_own_phones_attach_again_with_teid_0(void **state)
{
    gateway.second_sgw_tac = 2;
    struct link *link = attach(phone);
    struct phone *idle = phone_new();
    go_idle(attach(idle));
    struct enb *first = enb;
    enb = enb_in(2);
    struct link *spared = attach(phone_new());
    gateway_restarts(0);
    expect_network_detach(link, NAS_DETACH_REATTACH_REQUIRED);
    expect_paging(first, idle);
    expect_paging(enb, idle);
    expect_network_detach(open_with_pdu(idle, service_request(idle)), NAS_DETACH_REATTACH_REQUIRED);
    assert_tunnels(spared, spared->erabs);
    enb = first;
    phone->has_guti = false;
    attach(phone);
    assert_int_equal(gateway.last[GATEWAY_CREATE_SESSION].sgw.teid, 0);
}

static void a_request_for_an_unknown_teid_gets_context_not_found(void **state)
{
    attach(phone);
    struct session stranger = *session_of(phone->imsi);
    stranger.mme_teid ^= 1U << 30;
    for (enum gateway_procedure procedure = GATEWAY_CREATE_BEARER;
         procedure <= GATEWAY_DOWNLINK_DATA; procedure++) {
        gateway_asks(&stranger, (struct gateway_message){.procedure = procedure});
        assert_answer(procedure, 1, GATEWAY_CONTEXT_NOT_FOUND);
    }
}

static void a_late_session_is_deleted_though_a_dedicated_bearer_has_taken_its_ebi(void **state)
{
    struct link *link = attach(phone);
    gateway.peer.hold[GATEWAY_CREATE_SESSION] = true;
    request_pdn(link, IMS_APN, 9);
    go_idle(link);
    link = resume(phone);
    for (unsigned i = 1; i < MAX_BEARERS; i++) {
        ask_for_voice(phone, EBI_FIRST);
        uint8_t ebi = expect_activation(link, NAS_ACTIVATE_DEDICATED_BEARER_REQUEST)->ebi;
        if (ebi != SECOND)
            fail_erab(link, S1AP_ERAB_SETUP_RESPONSE, ebi);
    }
    assert_true(record_of(phone)->allocated & ebi_bit(SECOND));
    peers_recover();
    assert_int_equal(gateway.session_count, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(a_second_pdn_of_any_type_shares_the_sgw_and_survives_idle),
        SIM_TEST(a_later_request_without_an_apn_gets_the_default_and_its_extended_pco),
        SIM_TEST(an_unsubscribed_ims_pdn_is_refused_alone_with_a_back_off),
        SIM_TEST(ims_voice_is_advertised_only_where_the_operator_provides_it),
        SIM_TEST(the_fallback_replaces_an_unknown_apn_at_attach),
        SIM_TEST(a_duplicate_or_emergency_pdn_is_refused),
        SIM_TEST(a_default_bearer_that_the_enb_fails_takes_its_pdn_and_frees_its_ebi),
        SIM_TEST(a_repeated_request_is_served_once_and_a_late_session_is_deleted),
        SIM_TEST(a_release_in_the_middle_deletes_the_unfinished_pdn),
        SIM_TEST(a_request_that_overtakes_the_context_setup_waits_for_it),
        SIM_TEST(disconnecting_a_pdn_takes_its_dedicated_bearers),
        SIM_TEST(the_last_pdn_and_an_unknown_one_cannot_be_disconnected),
        SIM_TEST(the_gateway_deletes_a_pdn_and_with_the_last_one_the_registration),
        SIM_TEST(a_pdn_that_the_gateway_lost_is_deactivated_for_reactivation),
        SIM_TEST(a_restarted_sgw_makes_its_own_phones_attach_again_with_teid_0),
        SIM_TEST(a_request_for_an_unknown_teid_gets_context_not_found),
        SIM_TEST(a_late_session_is_deleted_though_a_dedicated_bearer_has_taken_its_ebi),
    };
    return SIM_RUN(tests);
}
