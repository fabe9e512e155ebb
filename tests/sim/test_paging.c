/* Paging (TS 24.301 5.6.2), power saving, and the timers of idle mode (5.3.5). */
#include "tests/sim/harness/bearer_steps.h"

#define PAGES 3

static void expect_pages_to_the_end(void)
{
    for (unsigned i = 0; i < PAGES; i++) {
        expect_paging(enb, phone);
        expire(MME_TIMER_T3413);
    }
}

static void downlink_data_pages_the_whole_tai_list_and_no_further(void **state)
{
    sim.config.tai_ranges[0].last_tac = 40;
    struct enb *near = enb_in(16);
    enb_in(17);
    go_idle(attach(phone));
    report_downlink(phone);
    assert_answer(GATEWAY_DOWNLINK_DATA, 1, GATEWAY_ACCEPTED);
    expect_paging(enb, phone);
    expect_paging(near, phone);
    report_downlink(phone);
    expect_silence();
    go_idle(resume(phone));
    advance(60000);
    assert_int_equal(gateway.peer.requests[GATEWAY_PAGING_FAILED], 0);
}

static void unanswered_paging_is_bounded_and_ends_in_a_failure_indication(void **state)
{
    go_idle(attach(phone));
    report_downlink(phone);
    expect_pages_to_the_end();
    assert_int_equal(gateway.peer.requests[GATEWAY_PAGING_FAILED], 1);
    assert_int_equal(gateway.last[GATEWAY_PAGING_FAILED].result, GATEWAY_UE_NOT_RESPONDING);
    resume(phone);
}

static void a_phone_that_detaches_while_paged_is_paged_no_more(void **state)
{
    go_idle(attach(phone));
    report_downlink(phone);
    expect_paging(enb, phone);
    uint8_t off = NAS_DETACH_EPS | NAS_DETACH_SWITCH_OFF_FLAG;
    expect_release(open_with(phone, detach_request(phone, off)), S1AP_CAUSE_DETACH);
    phone->registered = false;
    advance(60000);
    assert_int_equal(gateway.peer.requests[GATEWAY_PAGING_FAILED], 1);
    assert_int_equal(gateway.session_count, 0);
}

static void a_failed_context_setup_after_paging_does_not_page_for_ever(void **state)
{
    go_idle(attach(phone));
    report_downlink(phone);
    expect_paging(enb, phone);
    struct link *link = open_with_pdu(phone, service_request(phone));
    expect_context_setup(link);
    go_idle(link);
    assert_int_equal(gateway.peer.requests[GATEWAY_PAGING_FAILED], 1);
}

static void downlink_data_during_a_service_request_is_acknowledged_without_paging(void **state)
{
    go_idle(attach(phone));
    struct link *link = open_with_pdu(phone, service_request(phone));
    expect_context_setup(link);
    report_downlink(phone);
    confirm_context(link);
    report_downlink(phone);
    assert_answer(GATEWAY_DOWNLINK_DATA, 2, GATEWAY_ACCEPTED);
    go_idle(link);
    assert_int_equal(counted(pagings), 0);
}

static void an_error_indication_releases_and_pages_to_rebuild_the_tunnel(void **state)
{
    struct link *link = attach(phone);
    gateway_asks(
        session_of(phone->imsi),
        (struct gateway_message){.procedure = GATEWAY_DOWNLINK_DATA, .error_indication = true});
    assert_answer(GATEWAY_DOWNLINK_DATA, 1, GATEWAY_ACCEPTED);
    expect_release(link, S1AP_CAUSE_TRANSPORT_RESOURCE_UNAVAILABLE);
    expect_paging(enb, phone);
    resume(phone);
}

static void an_update_that_crosses_paging_gets_its_bearers(void **state)
{
    go_idle(attach(phone));
    report_downlink(phone);
    expect_paging(enb, phone);
    struct link *link = open_with(phone, tau_request(phone, NAS_UPDATE_PERIODIC));
    assert_int_equal(expect_context_setup(link).nas->type, NAS_TAU_ACCEPT);
    confirm_context(link);
}

static void paging_spares_an_enb_whose_queue_is_filling(void **state)
{
    enb_ready()->slow = true;
    go_idle(attach(phone));
    report_downlink(phone);
    expect_paging(enb, phone);
}

static void paging_has_the_s1ap_order_of_a_three_digit_mnc(void **state)
{
    assert_true(plmn_parse("310", "410", &sim.config.gummeis[0].plmn));
    sim.config.tai_ranges[0].plmn = sim.config.gummeis[0].plmn;
    enb = enb_new(2);
    enb_set_up(enb);
    go_idle(attach(phone));
    assert_hex_equal(&gateway.last[GATEWAY_CREATE_SESSION].location.tai.plmn, 3, "130014");
    report_downlink(phone);
    assert_non_null(memmem(enb->inbox->bytes, enb->inbox->len, "\x13\x40\x01", 3));
    expect_paging(enb, phone);
}

static void lose_the_phone_until_unreachable(void)
{
    advance(sim.config.t3412_s * 1000 + sim.config.timer_ms[MME_TIMER_MOBILE_REACHABLE] - 1000);
    report_downlink(phone);
    expect_pages_to_the_end();
    advance(1000);
    report_downlink(phone);
    assert_answer(GATEWAY_DOWNLINK_DATA, 2, GATEWAY_UNABLE_TO_PAGE);
}

static void a_phone_that_vanishes_is_detached_implicitly(void **state)
{
    go_idle(attach(phone));
    lose_the_phone_until_unreachable();
    assert_int_equal(gateway.session_count, 1);
    expire(MME_TIMER_IMPLICIT_DETACH);
    assert_int_equal(gateway.session_count, 0);
    assert_int_equal(hss.peer.requests[HSS_PURGE_UE], 1);
    phone->registered = false;
}

static void any_contact_stops_both_timers_of_idle_mode(void **state)
{
    go_idle(attach(phone));
    lose_the_phone_until_unreachable();
    struct link *link = resume(phone);
    advance(10000000);
    advance(10000000);
    go_idle(link);
    advance(sim.config.t3412_s * 1000);
    report_downlink(phone);
    expect_paging(enb, phone);
}

/* An active time of 10 s, T3412 of 2 hours, and an eDRX cycle of 20.48 s. */
static const struct nas_message *ask_to_save_power(struct link **link)
{
    struct nas_message *request = attach_request(phone);
    nas_set(request, t3324, nas_timer_encode(10));
    nas_set(request, t3412_extended, nas_timer3_encode(7200));
    nas_set(request, extended_drx, 0x32);
    nas_set(request, drx_parameter, from_hex("0070"));
    *link = open_with(phone, request);
    authenticate(*link);
    return expect_attach_accept(*link);
}

static void power_saving_is_granted_only_if_configured(void **state)
{
    struct link *link;
    const struct nas_message *accept = ask_to_save_power(&link);
    assert_false(nas_has(accept, t3324) || nas_has(accept, t3412_extended) ||
                 nas_has(accept, extended_drx));
}

static void a_phone_in_psm_is_paged_only_in_its_active_time(void **state)
{
    sim.config.psm = true;
    struct link *link;
    const struct nas_message *accept = ask_to_save_power(&link);
    assert_int_equal(nas_timer_decode(nas_get(accept, t3324)), 10);
    assert_int_equal(nas_timer3_decode(nas_get(accept, t3412_extended)), 7200);
    complete_attach(link);
    go_idle(link);
    advance(9000);
    report_downlink(phone);
    expect_paging(enb, phone);
    go_idle(resume(phone));
    advance(11000);
    report_downlink(phone);
    assert_answer(GATEWAY_DOWNLINK_DATA, 2, GATEWAY_UNABLE_TO_PAGE);
    ask_for_voice(phone, EBI_FIRST);
    assert_answer(GATEWAY_CREATE_BEARER, 1, GATEWAY_UNABLE_TO_PAGE);
    advance(7000000);
    advance(300000);
    resume(phone);
}

static void paging_with_edrx_names_the_cycle_and_waits_for_it(void **state)
{
    sim.config.edrx = true;
    struct link *link;
    const struct nas_message *accept = ask_to_save_power(&link);
    assert_int_equal(nas_get(accept, extended_drx), 0x32);
    complete_attach(link);
    go_idle(link);
    report_downlink(phone);
    const struct s1ap_message *paging = expect_from_mme(enb, S1AP_PAGING);
    assert_true(S1AP_HAS(paging, edrx) && paging->edrx.cycle == 2 && paging->edrx.window == 3);
    assert_int_equal(paging->paging_drx, S1AP_DRX_64);
    advance(20480);
    expire(MME_TIMER_T3413);
    expect_paging(enb, phone);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(downlink_data_pages_the_whole_tai_list_and_no_further),
        SIM_TEST(unanswered_paging_is_bounded_and_ends_in_a_failure_indication),
        SIM_TEST(a_phone_that_detaches_while_paged_is_paged_no_more),
        SIM_TEST(a_failed_context_setup_after_paging_does_not_page_for_ever),
        SIM_TEST(downlink_data_during_a_service_request_is_acknowledged_without_paging),
        SIM_TEST(an_error_indication_releases_and_pages_to_rebuild_the_tunnel),
        SIM_TEST(an_update_that_crosses_paging_gets_its_bearers),
        SIM_TEST(paging_spares_an_enb_whose_queue_is_filling),
        SIM_TEST(paging_has_the_s1ap_order_of_a_three_digit_mnc),
        SIM_TEST(a_phone_that_vanishes_is_detached_implicitly),
        SIM_TEST(any_contact_stops_both_timers_of_idle_mode),
        SIM_TEST(power_saving_is_granted_only_if_configured),
        SIM_TEST(a_phone_in_psm_is_paged_only_in_its_active_time),
        SIM_TEST(paging_with_edrx_names_the_cycle_and_waits_for_it),
    };
    return SIM_RUN(tests);
}
