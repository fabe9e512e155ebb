/* What the HSS starts (TS 29.272 5.2.1.2, 5.2.2, 5.2.4), and detach by the network. */
#include "tests/sim/harness/bearer_steps.h"

static void cancel_location(enum hss_cancellation type)
{
    hss_asks((struct hss_message){
        .imsi = phone->imsi, .procedure = HSS_CANCEL_LOCATION, .cancellation = type});
    assert_int_equal(hss.last[HSS_CANCEL_LOCATION].result, HSS_SUCCESS);
}

static void insert(const struct subscription *change)
{
    hss_asks((struct hss_message){
        .imsi = phone->imsi, .procedure = HSS_INSERT_SUBSCRIBER_DATA, .subscription = change});
}

static void requests_about_an_unknown_subscriber_are_answered(void **state)
{
    cancel_location(HSS_CANCEL_WITHDRAWAL);
    insert(&hss.subscription);
    hss_asks((struct hss_message){.imsi = phone->imsi, .procedure = HSS_DELETE_SUBSCRIBER_DATA});
    assert_null(hss.peer.unanswered);
    assert_int_equal(hss.last[HSS_INSERT_SUBSCRIBER_DATA].result, HSS_USER_UNKNOWN);
    assert_int_equal(hss.last[HSS_DELETE_SUBSCRIBER_DATA].result, HSS_USER_UNKNOWN);
}

static void a_withdrawal_detaches_the_phone_and_pages_it_if_need_be(void **state)
{
    struct link *link = attach(phone);
    cancel_location(HSS_CANCEL_WITHDRAWAL);
    expect_network_detach(link, NAS_DETACH_REATTACH_NOT_REQUIRED);
    phone = phone_new();
    go_idle(attach(phone));
    cancel_location(HSS_CANCEL_WITHDRAWAL);
    expect_paging(enb, phone);
    expect_network_detach(open_with_pdu(phone, service_request(phone)),
                          NAS_DETACH_REATTACH_NOT_REQUIRED);
    assert_int_equal(gateway.session_count, 0);
    assert_int_equal(hss.peer.requests[HSS_PURGE_UE], 0);
}

static void a_phone_that_answers_neither_paging_nor_detach_is_removed(void **state)
{
    struct link *link = attach(phone);
    cancel_location(HSS_CANCEL_WITHDRAWAL);
    for (unsigned i = 0; i < 5; i++) {
        expect_nas(link, NAS_DETACH_REQUEST);
        expire(MME_TIMER_T3422);
    }
    expect_release(link, S1AP_CAUSE_DETACH);
    phone->has_guti = false;
    go_idle(attach(phone));
    cancel_location(HSS_CANCEL_WITHDRAWAL);
    time_out();
    assert_int_equal(in_use(TABLE_UES), 0);
    phone->registered = false;
}

static void two_detaches_that_cross_end_the_registration_once(void **state)
{
    struct link *link = attach(phone);
    cancel_location(HSS_CANCEL_WITHDRAWAL);
    expect_nas(link, NAS_DETACH_REQUEST);
    send_nas(link, detach_request(phone, NAS_DETACH_EPS));
    expect_nas(link, NAS_DETACH_ACCEPT);
    expect_release(link, S1AP_CAUSE_DETACH);
    assert_int_equal(gateway.peer.requests[GATEWAY_DELETE_SESSION], 1);
    phone->registered = false;
}

static void a_move_to_another_mme_is_cleaned_up_in_silence(void **state)
{
    go_idle(attach(phone));
    cancel_location(HSS_CANCEL_MME_UPDATE);
    assert_int_equal(in_use(TABLE_UES) + gateway.session_count, 0);
    assert_int_equal(hss.peer.requests[HSS_PURGE_UE], 0);
    phone->registered = false;
}

static void inserted_data_takes_effect_without_a_new_attach(void **state)
{
    struct link *link = attach(phone);
    insert(&(struct subscription){.ambr = {2000000, 3000000}});
    assert_int_equal(expect_s1ap(link, S1AP_UE_CONTEXT_MODIFICATION_REQUEST)->ue_ambr.downlink,
                     3000000);
    send_s1ap(enb, ue_message(link, S1AP_UE_CONTEXT_MODIFICATION_RESPONSE));
    insert(&(struct subscription){.profile_count = 1,
                                  .profiles = {{{8, "internet"}, .ambr = {64000, 64000}}}});
    assert_true(nas_has(expect_nas(link, NAS_MODIFY_BEARER_REQUEST), apn_ambr));
    send_nas(link, esm_message(NAS_MODIFY_BEARER_ACCEPT, EBI_FIRST, 0));
    assert_int_equal(expect_s1ap(link, S1AP_UE_CONTEXT_MODIFICATION_REQUEST)->ue_ambr.downlink,
                     64000);
    insert(&(struct subscription){.barred = true});
    expect_network_detach(link, NAS_DETACH_REATTACH_NOT_REQUIRED);
}

static void an_apn_that_is_inserted_can_be_used_until_it_is_withdrawn(void **state)
{
    hss.subscription.profile_count = 1;
    struct link *link = attach(phone);
    hss.subscription.profile_count = 2;
    insert(&hss.subscription);
    connect_ims(link);
    hss_asks((struct hss_message){.imsi = phone->imsi,
                                  .procedure = HSS_DELETE_SUBSCRIBER_DATA,
                                  .withdrawn = from_hex("00000002")});
    accept_deactivation(link, ebi_bit(SECOND), 0, ESM_CAUSE_REGULAR_DEACTIVATION);
    assert_int_equal(gateway.session_count, 1);
}

static void after_an_hss_reset_each_phone_is_located_again_at_its_next_contact(void **state)
{
    go_idle(attach(phone));
    hss_asks((struct hss_message){.procedure = HSS_RESET});
    go_idle(resume(phone));
    resume(phone);
    assert_int_equal(hss.peer.requests[HSS_UPDATE_LOCATION], 2);
    assert_false(hss.last[HSS_UPDATE_LOCATION].initial_attach);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(requests_about_an_unknown_subscriber_are_answered),
        SIM_TEST(a_withdrawal_detaches_the_phone_and_pages_it_if_need_be),
        SIM_TEST(a_phone_that_answers_neither_paging_nor_detach_is_removed),
        SIM_TEST(two_detaches_that_cross_end_the_registration_once),
        SIM_TEST(a_move_to_another_mme_is_cleaned_up_in_silence),
        SIM_TEST(inserted_data_takes_effect_without_a_new_attach),
        SIM_TEST(an_apn_that_is_inserted_can_be_used_until_it_is_withdrawn),
        SIM_TEST(after_an_hss_reset_each_phone_is_located_again_at_its_next_contact),
    };
    return SIM_RUN(tests);
}
