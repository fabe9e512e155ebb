/* An HSS or a gateway that refuses, stalls, or answers late. */
#include "tests/sim/harness/steps.h"

static void each_hss_error_has_its_emm_cause(void **state)
{
    const int causes[] = {[HSS_USER_UNKNOWN] = 8,
                          [HSS_NO_EPS_SUBSCRIPTION] = 15,
                          [HSS_ROAMING_NOT_ALLOWED] = 11,
                          [HSS_RAT_NOT_ALLOWED] = 15,
                          [HSS_UNAVAILABLE] = 17};
    for (int result = HSS_USER_UNKNOWN; result <= HSS_UNAVAILABLE; result++) {
        hss.peer.result[HSS_AUTHENTICATION_INFO] = result;
        expect_reject(open_with(phone, attach_request(phone)), NAS_ATTACH_REJECT, causes[result]);
        hss.peer.result[HSS_AUTHENTICATION_INFO] = HSS_SUCCESS;
        hss.peer.result[HSS_UPDATE_LOCATION] = result;
        expect_reject(attach_until_secured(phone), NAS_ATTACH_REJECT, causes[result]);
    }
}

static void each_gateway_error_has_its_esm_cause(void **state)
{
    const int causes[] = {[GATEWAY_CONTEXT_NOT_FOUND] = 38,
                          [GATEWAY_UNKNOWN_APN] = 27,
                          [GATEWAY_PDN_TYPE_NOT_SUPPORTED] = 28,
                          [GATEWAY_NO_ADDRESS] = 26,
                          [GATEWAY_UNAVAILABLE] = 38};
    for (int result = GATEWAY_CONTEXT_NOT_FOUND; result <= GATEWAY_UNAVAILABLE; result++) {
        gateway.peer.result[GATEWAY_CREATE_SESSION] = result;
        expect_esm_reject(attach_until_secured(phone), causes[result]);
    }
}

static void a_full_queue_is_congestion(void **state)
{
    gateway.peer.full = true;
    expect_esm_reject(attach_until_secured(phone), ESM_CAUSE_INSUFFICIENT_RESOURCES);
    hss.peer.full = true;
    expect_reject(open_with(phone, attach_request(phone)), NAS_ATTACH_REJECT, EMM_CAUSE_CONGESTION);
}

static void a_late_vector_does_not_reach_the_next_user_of_the_slot(void **state)
{
    hss.peer.hold[HSS_AUTHENTICATION_INFO] = true;
    struct link *link = open_with(phone, attach_request(phone));
    expire(MME_TIMER_PEER);
    expect_reject(link, NAS_ATTACH_REJECT, EMM_CAUSE_NETWORK_FAILURE);
    link = open_with(phone, attach_request(phone));
    deliver(&hss.peer, 0);
    expect_silence();
    deliver(&hss.peer, 0);
    finish_attach(link);
    assert_int_equal(counted(late_answers), 1);
}

static void an_answer_for_an_abandoned_request_on_the_same_connection_is_dropped(void **state)
{
    hss.peer.hold[HSS_UPDATE_LOCATION] = true;
    struct link *link = attach_until_secured(phone);
    hss.peer.hold[HSS_UPDATE_LOCATION] = false;
    hss.peer.hold[HSS_AUTHENTICATION_INFO] = true;
    phone->pdn_request.pti++;
    send_nas(link, attach_request(phone));
    deliver(&hss.peer, 0);
    expect_silence();
    deliver(&hss.peer, 0);
    finish_attach(link);
    assert_int_equal(counted(late_answers), 1);
}

static void a_silent_hss_ends_the_location_update(void **state)
{
    hss.peer.hold[HSS_UPDATE_LOCATION] = true;
    struct link *link = attach_until_secured(phone);
    expire(MME_TIMER_PEER);
    expect_reject(link, NAS_ATTACH_REJECT, EMM_CAUSE_NETWORK_FAILURE);
}

static void a_session_created_too_late_is_deleted_and_the_new_one_stays(void **state)
{
    gateway.peer.hold[GATEWAY_CREATE_SESSION] = true;
    struct link *link = attach_until_secured(phone);
    expire(MME_TIMER_PEER);
    expect_reject(link, NAS_ATTACH_REJECT, EMM_CAUSE_NETWORK_FAILURE);
    gateway.peer.hold[GATEWAY_CREATE_SESSION] = false;
    link = attach_until_accept(phone);
    deliver(&gateway.peer, 0);
    assert_int_equal(gateway.session_count, 1);
    complete_attach(link);
    confirm_context(link);
}

static void a_failed_modify_bearer_releases_the_connection(void **state)
{
    go_idle(attach(phone));
    gateway.peer.result[GATEWAY_MODIFY_BEARER] = GATEWAY_UNAVAILABLE;
    struct link *link = open_with_pdu(phone, service_request(phone));
    expect_context_setup(link);
    send_s1ap(enb, context_setup_response(link));
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
    peers_recover();
    resume(phone);
}

static void a_phone_whose_session_the_gateway_lost_is_made_to_attach_again(void **state)
{
    go_idle(attach(phone));
    gateway_forget(session_of(phone->imsi));
    struct link *link = open_with_pdu(phone, service_request(phone));
    expect_context_setup(link);
    send_s1ap(enb, context_setup_response(link));
    expect_network_detach(link, NAS_DETACH_REATTACH_REQUIRED);
    expect_reject(open_with_pdu(phone, service_request(phone)), NAS_SERVICE_REJECT,
                  EMM_CAUSE_UE_IDENTITY_UNKNOWN);
}

static void the_enb_is_released_once_the_gateway_has_let_go_or_kept_silent(void **state)
{
    gateway.peer.hold[GATEWAY_RELEASE_ACCESS_BEARERS] = true;
    gateway.peer.hold[GATEWAY_DELETE_SESSION] = true;
    struct link *link = attach(phone);
    send_s1ap(enb, with_cause(ue_message(link, S1AP_UE_CONTEXT_RELEASE_REQUEST),
                              S1AP_CAUSE_USER_INACTIVITY));
    expect_silence();
    deliver(&gateway.peer, 0);
    expect_release(link, S1AP_CAUSE_USER_INACTIVITY);

    link = resume(phone);
    send_nas(link, detach_request(phone, NAS_DETACH_EPS));
    expect_nas(link, NAS_DETACH_ACCEPT);
    phone->registered = false;
    advance(1900);
    expect_silence();
    advance(200);
    expect_release(link, S1AP_CAUSE_DETACH);
}

static void a_service_request_that_crosses_a_release_keeps_its_tunnel(void **state)
{
    gateway.peer.hold[GATEWAY_RELEASE_ACCESS_BEARERS] = true;
    struct link *old = attach(phone);
    send_s1ap(enb, with_cause(ue_message(old, S1AP_UE_CONTEXT_RELEASE_REQUEST),
                              S1AP_CAUSE_USER_INACTIVITY));
    struct link *link = resume(phone);
    deliver(&gateway.peer, 0);
    expect_release(old, S1AP_CAUSE_USER_INACTIVITY);
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), link->enb_ue_id);
}

static void a_reject_is_logged_with_the_imsi_and_the_reason_but_not_as_an_error(void **state)
{
    hss.peer.result[HSS_AUTHENTICATION_INFO] = HSS_USER_UNKNOWN;
    expect_reject(open_with(phone, attach_request(phone)), NAS_ATTACH_REJECT, 8);
    assert_non_null(strstr(sim.log, "info: IMSI 999700000000001: Attach reject, cause 8"));
    assert_non_null(strstr(sim.log, "the HSS does not know it"));
}

static void a_late_failure_of_modify_bearer_spares_the_next_connection(void **state)
{
    gateway.peer.hold[GATEWAY_MODIFY_BEARER] = true;
    gateway.peer.result[GATEWAY_MODIFY_BEARER] = GATEWAY_UNAVAILABLE;
    struct link *link = attach_until_accept(phone);
    complete_attach(link);
    send_s1ap(enb, context_setup_response(link));
    go_idle(link);
    gateway.peer.result[GATEWAY_MODIFY_BEARER] = GATEWAY_ACCEPTED;
    link = resume(phone);
    peers_recover();
    assert_tunnels(link, link->erabs);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(each_hss_error_has_its_emm_cause),
        SIM_TEST(each_gateway_error_has_its_esm_cause),
        SIM_TEST(a_full_queue_is_congestion),
        SIM_TEST(a_late_vector_does_not_reach_the_next_user_of_the_slot),
        SIM_TEST(an_answer_for_an_abandoned_request_on_the_same_connection_is_dropped),
        SIM_TEST(a_silent_hss_ends_the_location_update),
        SIM_TEST(a_session_created_too_late_is_deleted_and_the_new_one_stays),
        SIM_TEST(a_failed_modify_bearer_releases_the_connection),
        SIM_TEST(a_phone_whose_session_the_gateway_lost_is_made_to_attach_again),
        SIM_TEST(the_enb_is_released_once_the_gateway_has_let_go_or_kept_silent),
        SIM_TEST(a_service_request_that_crosses_a_release_keeps_its_tunnel),
        SIM_TEST(a_reject_is_logged_with_the_imsi_and_the_reason_but_not_as_an_error),
        SIM_TEST(a_late_failure_of_modify_bearer_spares_the_next_connection),
    };
    return SIM_RUN(tests);
}
