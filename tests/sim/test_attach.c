/* Attach (TS 24.301 5.5.1), with every abnormal case of 5.5.1.2.7. */
#include "tests/sim/harness/steps.h"

static void an_attach_by_imsi_ends_with_a_guti_and_a_tunnel(void **state)
{
    sim.config.t3402_s = 720;
    struct link *link = open_with(phone, attach_request(phone));
    authenticate(link);
    const struct nas_message *accept = expect_attach_accept(link);
    struct tai tais[NAS_MAX_TAIS];
    assert_int_equal(accept->attach_result, NAS_ATTACHED_EPS_ONLY);
    assert_int_equal(nas_timer_decode(accept->t3412), 3240);
    assert_int_equal(nas_timer_decode(nas_get(accept, t3402)), 720);
    assert_int_equal(nas_tai_list_decode(accept->tai_list, tais), 3);
    assert_false(nas_has(accept, emm_cause));
    assert_true(gummei_equal(phone->guti.gummei, sim.config.gummeis[0]));
    assert_true(hss.last[HSS_UPDATE_LOCATION].initial_attach);
    assert_int_equal(digits_value(gateway.last[GATEWAY_CREATE_SESSION].session->imeisv),
                     44000000000101);
    complete_attach(link);
    confirm_context(link);
    assert_int_equal(counted(attach_completes), 1);
    assert_int_equal(in_use(TABLE_PROCEDURES), 0);
}

static void modify_bearer_waits_for_both_answers_in_either_order(void **state)
{
    struct link *link = attach_until_accept(phone);
    send_s1ap(enb, context_setup_response(link));
    assert_int_equal(gateway.peer.requests[GATEWAY_MODIFY_BEARER], 0);
    complete_attach(link);
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), link->enb_ue_id);

    link = attach_until_accept(phone_new());
    complete_attach(link);
    assert_int_equal(gateway.peer.requests[GATEWAY_MODIFY_BEARER], 1);
    confirm_context(link);
    assert_int_equal(gateway.peer.requests[GATEWAY_MODIFY_BEARER], 2);
}

static void emm_information_has_the_name_and_the_time(void **state)
{
    struct link *link = attach_until_accept(phone);
    send_nas(link, attach_complete());
    phone->registered = true;
    const struct nas_message *information = expect_nas(link, NAS_EMM_INFORMATION);
    char name[NAS_NETWORK_NAME_TEXT_SIZE];
    assert_true(nas_network_name_decode(nas_get(information, full_network_name), name));
    assert_string_equal(name, "Test network");
    /* 2023-11-14 22:13:20 UTC, and four quarters of an hour east. */
    assert_hex_equal(information->universal_time.data, information->universal_time.len,
                     "32114122310240");
}

static void a_combined_attach_is_accepted_for_eps_only(void **state)
{
    struct nas_message *request = attach_request(phone);
    request->attach_type = NAS_ATTACH_COMBINED;
    struct link *link = open_with(phone, request);
    authenticate(link);
    const struct nas_message *accept = expect_attach_accept(link);
    assert_int_equal(accept->attach_result, NAS_ATTACHED_EPS_ONLY);
    assert_int_equal(nas_get(accept, emm_cause), EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE);
}

static void emergency_attach_and_unserved_areas_are_rejected(void **state)
{
    struct nas_message *request = attach_request(phone);
    request->attach_type = NAS_ATTACH_EMERGENCY;
    expect_esm_reject(open_with(phone, request), ESM_CAUSE_SERVICE_NOT_SUPPORTED);
    enb->tai.tac = 9;
    expect_reject(open_with(phone, attach_request(phone)), NAS_ATTACH_REJECT,
                  EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED);
}

static void a_known_guti_needs_no_identity_request(void **state)
{
    go_idle(attach(phone));
    uint32_t m_tmsi = phone->guti.m_tmsi;
    attach(phone);
    assert_int_not_equal(phone->guti.m_tmsi, m_tmsi);
    assert_null(ue_by_id(sim.tables, m_tmsi));
    assert_int_equal(gateway.session_count, 1);
}

static void a_known_guti_with_a_bad_mac_does_not_displace_its_holder(void **state)
{
    struct link *holder = attach(phone);
    struct phone *other = phone_new();
    other->guti = phone->guti;
    other->has_guti = true;
    struct link *link = open_with(other, attach_request(other));
    answer_identity_request(link);
    finish_attach(link);
    go_idle(holder);
    resume(phone);
}

static void a_stale_context_is_replaced_under_another_ksi(void **state)
{
    go_idle(attach(phone));
    uint8_t ksi = phone->security.ksi;
    phone->security.knas_int[0] ^= 1;
    struct link *link = open_with(phone, attach_request(phone));
    answer_identity_request(link);
    finish_attach(link);
    assert_int_not_equal(phone->security.ksi, ksi);
    assert_int_equal(in_use(TABLE_UES), 1);
}

static void an_earlier_registration_ends_only_after_authentication(void **state)
{
    struct link *old = attach(phone);
    phone->has_guti = phone->has_security = false;
    struct link *link = open_with(phone, attach_request(phone));
    assert_int_equal(gateway.peer.requests[GATEWAY_DELETE_SESSION], 0);
    gateway.peer.hold[GATEWAY_DELETE_SESSION] = true;
    finish_attach(link);
    expect_release(old, S1AP_CAUSE_NORMAL_RELEASE);
    deliver(&gateway.peer, 0);
    assert_int_equal(gateway.session_count, 1);
    go_idle(link);
    resume(phone);
}

static void a_lower_layer_failure_aborts_the_attach(void **state)
{
    go_idle(attach_until_accept(phone));
    struct link *link = attach_until_accept(phone_new());
    send_s1ap(enb, with_cause(ue_message(link, S1AP_INITIAL_CONTEXT_SETUP_FAILURE),
                              S1AP_CAUSE_RADIO_UNSPECIFIED));
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
    assert_int_equal(counted(attach_aborts), 2);
    assert_int_equal(gateway.session_count, 0);
}

static void a_refused_default_bearer_aborts_the_attach(void **state)
{
    struct link *link = attach_until_accept(phone);
    struct nas_message *complete = attach_complete();
    complete->esm_container = from_hex("5200c31f");
    send_nas(link, complete);
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
    assert_int_equal(in_use(TABLE_UES), 0);
}

static void an_identical_request_before_the_accept_is_ignored(void **state)
{
    struct link *link = open_with(phone, attach_request(phone));
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    send_nas(link, attach_request(phone));
    send_nas(link, authentication_response(phone));
    expect_nas(link, NAS_SECURITY_MODE_COMMAND);
    assert_int_equal(hss.peer.requests[HSS_AUTHENTICATION_INFO], 1);
}

static void a_different_request_before_the_accept_starts_again(void **state)
{
    struct link *link = open_with(phone, attach_request(phone));
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    phone->pdn_request.pti++;
    send_nas(link, attach_request(phone));
    authenticate(link);
    const struct nas_message *accept = expect_attach_accept(link);
    assert_int_equal(enclosed(accept, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST)->pti, SIM_PTI + 1);
}

static void an_identical_request_after_the_accept_repeats_it_and_restarts_t3450(void **state)
{
    struct pdu request = plain(attach_request(phone));
    struct link *link = attach_until_accept(phone);
    advance(5000);
    send_pdu(link, protect(link, request));
    expect_nas(link, NAS_ATTACH_ACCEPT);
    for (unsigned i = 0; i < 4; i++) {
        expire(MME_TIMER_T3450);
        expect_nas(link, NAS_ATTACH_ACCEPT);
    }
    complete_attach(link);
    confirm_context(link);
}

static void a_different_request_after_the_accept_starts_again(void **state)
{
    struct link *link = attach_until_accept(phone);
    phone->pdn_request.pti++;
    send_nas(link, attach_request(phone));
    assert_int_equal(gateway.session_count, 0);
    finish_attach(link);
}

static void a_registered_phone_may_attach_again_on_its_connection(void **state)
{
    struct link *link = attach(phone);
    send_nas(link, attach_request(phone));
    finish_attach(link);
    assert_int_equal(gateway.session_count, 1);
}

static void a_tau_before_attach_complete_is_rejected(void **state)
{
    struct link *link = attach_until_accept(phone);
    send_nas(link, tau_request(phone, NAS_UPDATE_TA));
    expect_reject(link, NAS_TAU_REJECT, EMM_CAUSE_IMPLICITLY_DETACHED);
    assert_int_equal(in_use(TABLE_UES), 0);
}

static void a_detach_before_attach_complete_aborts_the_attach(void **state)
{
    struct link *link = attach_until_accept(phone);
    send_nas(link, detach_request(phone, NAS_DETACH_EPS));
    expect_nas(link, NAS_DETACH_ACCEPT);
    expect_release(link, S1AP_CAUSE_DETACH);
    assert_int_equal(gateway.session_count, 0);
}

static void a_full_table_refuses_the_newcomer_with_a_back_off(void **state)
{
    unsigned shard = shard_of_imsi(phone->imsi);
    fill_table(TABLE_CONNECTIONS, shard);
    open_with(phone, attach_request(phone));
    expect_error(enb, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
    vacate();
    fill_table(TABLE_PROCEDURES, shard);
    expect_reject(open_with(phone, attach_request(phone)), NAS_ATTACH_REJECT, EMM_CAUSE_CONGESTION);
    vacate();
    fill_table(TABLE_UES, shard);
    struct link *link = open_with(phone, attach_request(phone));
    authenticate(link);
    expect_reject(link, NAS_ATTACH_REJECT, EMM_CAUSE_CONGESTION);
    attach(phone_new());
    assert_int_equal(counted(table_full), 3);
}

static void a_tau_on_another_connection_ends_the_unfinished_attach_if_it_is_genuine(void **state)
{
    struct link *first = attach_until_accept(phone);
    struct link *link = open_with_pdu(phone, plain(tau_request(phone, NAS_UPDATE_TA)));
    expect_reject(link, NAS_TAU_REJECT, EMM_CAUSE_IMPLICITLY_DETACHED);
    assert_int_equal(in_use(TABLE_UES), 1);
    link = open_with(phone, tau_request(phone, NAS_UPDATE_TA));
    expect_reject(link, NAS_TAU_REJECT, EMM_CAUSE_IMPLICITLY_DETACHED);
    expect_release(first, S1AP_CAUSE_NORMAL_RELEASE);
    assert_int_equal(gateway.session_count, 0);
}

static void m_tmsis_are_unpredictable_and_forgotten_on_every_way_out(void **state)
{
    uint32_t given[48];
    uint32_t varying = 0;
    for (unsigned i = 0; i < ARRAY_SIZE(given); i++) {
        phone->has_guti = phone->has_security = false;
        struct link *link = attach_until_accept(phone);
        given[i] = phone->guti.m_tmsi;
        varying |= given[i] ^ given[0];
        for (unsigned j = 0; j < i; j++)
            assert_true(given[j] != given[i] && !ue_by_id(sim.tables, given[j]));
        if (i % 3 > 0)
            complete_attach(link);
        if (i % 3 == 1) {
            send_nas(link, detach_request(phone, NAS_DETACH_EPS | NAS_DETACH_SWITCH_OFF_FLAG));
            expect_release(link, S1AP_CAUSE_DETACH);
        } else {
            go_idle(link);
        }
    }
    assert_int_equal(varying, UINT32_MAX << SHARD_BITS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(an_attach_by_imsi_ends_with_a_guti_and_a_tunnel),
        SIM_TEST(modify_bearer_waits_for_both_answers_in_either_order),
        SIM_TEST(emm_information_has_the_name_and_the_time),
        SIM_TEST(a_combined_attach_is_accepted_for_eps_only),
        SIM_TEST(emergency_attach_and_unserved_areas_are_rejected),
        SIM_TEST(a_known_guti_needs_no_identity_request),
        SIM_TEST(a_known_guti_with_a_bad_mac_does_not_displace_its_holder),
        SIM_TEST(a_stale_context_is_replaced_under_another_ksi),
        SIM_TEST(an_earlier_registration_ends_only_after_authentication),
        SIM_TEST(a_lower_layer_failure_aborts_the_attach),
        SIM_TEST(a_refused_default_bearer_aborts_the_attach),
        SIM_TEST(an_identical_request_before_the_accept_is_ignored),
        SIM_TEST(a_different_request_before_the_accept_starts_again),
        SIM_TEST(an_identical_request_after_the_accept_repeats_it_and_restarts_t3450),
        SIM_TEST(a_different_request_after_the_accept_starts_again),
        SIM_TEST(a_registered_phone_may_attach_again_on_its_connection),
        SIM_TEST(a_tau_before_attach_complete_is_rejected),
        SIM_TEST(a_detach_before_attach_complete_aborts_the_attach),
        SIM_TEST(a_full_table_refuses_the_newcomer_with_a_back_off),
        SIM_TEST(a_tau_on_another_connection_ends_the_unfinished_attach_if_it_is_genuine),
        SIM_TEST(m_tmsis_are_unpredictable_and_forgotten_on_every_way_out),
    };
    return SIM_RUN(tests);
}
