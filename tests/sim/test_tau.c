/* Tracking area updating (TS 24.301 5.5.3). */
#include "tests/sim/harness/bearer_steps.h"

static void an_update_from_idle_is_accepted_and_released(void **state)
{
    go_idle(attach(phone));
    enb->tai.tac = 2;
    struct link *link = open_with(phone, tau_request(phone, NAS_UPDATE_PERIODIC));
    const struct nas_message *accept = expect_nas(link, NAS_TAU_ACCEPT);
    assert_hex_equal(accept->bearer_status.data, accept->bearer_status.len, "2000");
    assert_false(nas_has(accept, emm_cause));
    expect_release(link, S1AP_CAUSE_NORMAL_RELEASE);
    assert_int_equal(ue_by_imsi(sim.tables, phone->imsi)->tai.tac, 2);
    resume(phone);
}

static void the_active_flag_sets_up_the_bearer_with_this_messages_kenb(void **state)
{
    go_idle(attach(phone));
    phone->security.next_count[LINK_UPLINK] += 255;
    struct link *link = open_with(phone, tau_request(phone, NAS_UPDATE_ACTIVE_FLAG));
    assert_int_equal(expect_context_setup(link).nas->type, NAS_TAU_ACCEPT);
    send_nas(link, emm_message(NAS_TAU_COMPLETE));
    confirm_context(link);
}

static void a_combined_update_while_connected_keeps_the_connection(void **state)
{
    struct link *link = attach(phone);
    send_nas(link, tau_request(phone, NAS_UPDATE_COMBINED));
    const struct nas_message *accept = expect_nas(link, NAS_TAU_ACCEPT);
    assert_int_equal(accept->update_result, NAS_UPDATED_TA);
    assert_int_equal(nas_get(accept, emm_cause), EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE);
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), link->enb_ue_id);
}

static void the_tai_list_has_at_most_16_areas_and_the_phones_own(void **state)
{
    sim.config.tai_ranges[0].last_tac = 100;
    struct link *link = attach(phone);
    enb->tai.tac = 40;
    send_nas(link, tau_request(phone, NAS_UPDATE_TA));
    struct tai tais[NAS_MAX_TAIS];
    assert_int_equal(nas_tai_list_decode(expect_nas(link, NAS_TAU_ACCEPT)->tai_list, tais), 16);
    assert_int_equal(tais[7].tac, 40);
}

static void an_unknown_guti_or_an_unserved_area_is_rejected(void **state)
{
    go_idle(attach(phone));
    phone->guti.gummei.mme_group_id++;
    expect_reject(open_with(phone, tau_request(phone, NAS_UPDATE_TA)), NAS_TAU_REJECT,
                  EMM_CAUSE_UE_IDENTITY_UNKNOWN);
    phone->guti.gummei.mme_group_id--;
    enb->tai.tac = 9;
    expect_reject(open_with(phone, tau_request(phone, NAS_UPDATE_TA)), NAS_TAU_REJECT,
                  EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED);
}

static void a_stale_context_is_authenticated_afresh(void **state)
{
    go_idle(attach(phone));
    phone->security.knas_int[0] ^= 1;
    struct link *link = open_with(phone, tau_request(phone, NAS_UPDATE_TA));
    answer_challenge(link);
    send_nas(link, tau_request(phone, NAS_UPDATE_TA)); /* a repeat changes nothing */
    expect_nas(link, NAS_SECURITY_MODE_COMMAND);
    send_nas(link, security_mode_complete());
    finish_update(link);
    assert_true(link->secured);
    assert_int_equal(phone->security.ksi, 1);
    resume(phone);
}

static void an_impostors_update_leaves_the_real_context_alone(void **state)
{
    go_idle(attach(phone));
    struct link *link = open_with_pdu(phone, plain(tau_request(phone, NAS_UPDATE_TA)));
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    phone->aka.res[0] ^= 1;
    send_pdu(link, plain(authentication_response(phone)));
    expect_reject(link, NAS_TAU_REJECT, EMM_CAUSE_UE_IDENTITY_UNKNOWN);
    resume(phone);
}

static struct link *update_radio_capability(bool with_keys)
{
    struct link *link = attach(phone);
    send_radio_capability(link, 500);
    go_idle(link);
    phone->has_security = with_keys;
    struct nas_message *request = tau_request(phone, NAS_UPDATE_ACTIVE_FLAG);
    nas_set(request, radio_capability_update, 1);
    return open_with(phone, request);
}

static void an_update_can_discard_the_radio_capability(void **state)
{
    assert_radio_capability(expect_context_setup(update_radio_capability(true)).request, 0);
}

static void an_update_that_must_authenticate_discards_the_radio_capability_too(void **state)
{
    struct link *link = update_radio_capability(false);
    authenticate(link);
    assert_radio_capability(expect_context_setup(link).request, 0);
}

static void the_reject_of_a_genuine_request_is_protected(void **state)
{
    struct link *old = attach(phone);
    enb->tai.tac = 9;
    struct link *link = open_with(phone, tau_request(phone, NAS_UPDATE_TA));
    expect_reject(link, NAS_TAU_REJECT, EMM_CAUSE_TRACKING_AREA_NOT_ALLOWED);
    assert_true(link->secured);
    expect_release(old, S1AP_CAUSE_NORMAL_RELEASE);
}

static void a_new_guti_replaces_the_old_one_at_tau_complete(void **state)
{
    go_idle(attach(phone));
    for (unsigned i = 0; i < 3; i++) {
        struct phone before = *phone;
        finish_update(open_with(phone, tau_request(phone, NAS_UPDATE_TA)));
        assert_int_not_equal(phone->guti.m_tmsi, before.guti.m_tmsi);
        before.security = phone->security;
        expect_reject(open_with_pdu(&before, service_request(&before)), NAS_SERVICE_REJECT,
                      EMM_CAUSE_UE_IDENTITY_UNKNOWN);
    }
    report_downlink(phone);
    expect_paging(enb, phone);
}

/* 5.5.3.2.7 c */
static void without_tau_complete_both_gutis_are_paged_and_either_serves(void **state)
{
    go_idle(attach(phone));
    struct phone before = *phone;
    struct link *link = open_with(phone, tau_request(phone, NAS_UPDATE_TA));
    for (unsigned i = 0; i < 5; i++) {
        expect_nas(link, NAS_TAU_ACCEPT);
        expire(MME_TIMER_T3450);
    }
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
    report_downlink(phone);
    expect_paging(enb, &before);
    expire(MME_TIMER_T3413);
    expect_paging(enb, phone);
    uint32_t unused = phone->guti.m_tmsi;
    phone->guti = before.guti;
    resume(phone);
    assert_null(ue_by_id(sim.tables, unused));
}

static struct link *report_bearers(const char *status)
{
    struct nas_message *request = tau_request(phone, NAS_UPDATE_PERIODIC | NAS_UPDATE_ACTIVE_FLAG);
    nas_set(request, bearer_status, from_hex(status));
    return open_with(phone, request);
}

static void bearers_that_the_phone_dropped_are_deleted_without_nas_signalling(void **state)
{
    struct link *link = attach(phone);
    connect_ims(link);
    start_call(link, EBI_FIRST);
    go_idle(link);
    link = report_bearers("2002");
    struct span status = expect_context_setup(link).nas->bearer_status;
    assert_hex_equal(status.data, status.len, "2000");
    confirm_context(link);
    assert_int_equal(gateway.session_count, 1);
    assert_int_equal(session_of(phone->imsi)->bearers, ebi_bit(EBI_FIRST));
}

static void a_phone_with_no_bearer_left_is_rejected_and_gets_no_context(void **state)
{
    go_idle(attach(phone));
    expect_reject(report_bearers("0000"), NAS_TAU_REJECT, EMM_CAUSE_NO_BEARER_ACTIVE);
    assert_int_equal(in_use(TABLE_UES) + gateway.session_count, 0);
    phone->registered = false;
}

static void a_switch_claims_combined_success_for_attach_and_update(void **state)
{
    sim.config.claim_combined = true;
    struct nas_message *request = attach_request(phone);
    request->attach_type = NAS_ATTACH_COMBINED;
    struct link *link = open_with(phone, request);
    authenticate(link);
    const struct nas_message *accept = expect_attach_accept(link);
    assert_int_equal(accept->attach_result, NAS_ATTACHED_COMBINED);
    assert_true(nas_has(accept, lai) && !nas_has(accept, emm_cause));
    complete_attach(link);
    send_nas(link, tau_request(phone, NAS_UPDATE_COMBINED));
    accept = expect_nas(link, NAS_TAU_ACCEPT);
    assert_int_equal(accept->update_result, NAS_UPDATED_COMBINED);
    assert_true(nas_has(accept, lai) && !nas_has(accept, emm_cause));
}

static void an_unknown_guti_is_logged_as_routine(void **state)
{
    phone->guti = (struct guti){sim.config.gummeis[0], 0xc0ffee};
    phone->has_guti = true;
    expect_reject(open_with(phone, tau_request(phone, NAS_UPDATE_TA)), NAS_TAU_REJECT,
                  EMM_CAUSE_UE_IDENTITY_UNKNOWN);
    assert_non_null(strstr(sim.log, "its GUTI is unknown"));
    assert_true(!strstr(sim.log, "error: ") && !strstr(sim.log, "warn"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(an_update_from_idle_is_accepted_and_released),
        SIM_TEST(the_active_flag_sets_up_the_bearer_with_this_messages_kenb),
        SIM_TEST(a_combined_update_while_connected_keeps_the_connection),
        SIM_TEST(the_tai_list_has_at_most_16_areas_and_the_phones_own),
        SIM_TEST(an_unknown_guti_or_an_unserved_area_is_rejected),
        SIM_TEST(a_stale_context_is_authenticated_afresh),
        SIM_TEST(an_impostors_update_leaves_the_real_context_alone),
        SIM_TEST(an_update_can_discard_the_radio_capability),
        SIM_TEST(an_update_that_must_authenticate_discards_the_radio_capability_too),
        SIM_TEST(the_reject_of_a_genuine_request_is_protected),
        SIM_TEST(a_new_guti_replaces_the_old_one_at_tau_complete),
        SIM_TEST(without_tau_complete_both_gutis_are_paged_and_either_serves),
        SIM_TEST(bearers_that_the_phone_dropped_are_deleted_without_nas_signalling),
        SIM_TEST(a_phone_with_no_bearer_left_is_rejected_and_gets_no_context),
        SIM_TEST(a_switch_claims_combined_success_for_attach_and_update),
        SIM_TEST(an_unknown_guti_is_logged_as_routine),
    };
    return SIM_RUN(tests);
}
