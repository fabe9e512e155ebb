/* S1 Setup, and the life of an eNB's association (TS 36.413 8.7.3, TS 36.412). */
#include "tests/sim/harness/steps.h"

static struct plmn other_plmn(void)
{
    struct plmn plmn;
    assert_true(plmn_parse("310", "410", &plmn));
    return plmn;
}

static void the_response_names_the_mme_and_its_pool(void **state)
{
    send_s1ap(enb, s1_setup_request(enb));
    const struct s1ap_message *response = expect_from_mme(enb, S1AP_S1_SETUP_RESPONSE);
    const struct s1ap_served_gummei *pool = &response->served_gummeis.items[0];
    assert_hex_equal(response->name.data, response->name.len, "6d6d6530");
    assert_hex_equal(pool->plmns, 3, "99f907");
    assert_int_equal(pool->group_ids[0], 2);
    assert_int_equal(pool->codes[0], 1);
    assert_int_equal(response->relative_capacity, 255);
}

static void a_shared_enb_is_accepted_for_what_it_broadcasts(void **state)
{
    enb = enb_new(10);
    enb->id.plmn = other_plmn();
    struct s1ap_message *request = s1_setup_request(enb);
    request->supported_tas.items[0] =
        (struct s1ap_supported_ta){1, 2, {other_plmn(), enb->tai.plmn}};
    send_s1ap(enb, request);
    expect_from_mme(enb, S1AP_S1_SETUP_RESPONSE);
    attach(phone);
}

static void an_enb_with_no_served_area_is_refused(void **state)
{
    enb->tai.tac = 9;
    send_s1ap(enb, s1_setup_request(enb));
    assert_int_equal(expect_from_mme(enb, S1AP_S1_SETUP_FAILURE)->cause,
                     S1AP_CAUSE_MISC_UNSPECIFIED);
    enb->tai = (struct tai){other_plmn(), 1};
    send_s1ap(enb, s1_setup_request(enb));
    assert_int_equal(expect_from_mme(enb, S1AP_S1_SETUP_FAILURE)->cause, S1AP_CAUSE_UNKNOWN_PLMN);
    assert_int_equal(front_enb_count(sim.front), 0);
}

static void assert_idle_and_able_to_resume(void)
{
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), 0);
    assert_int_equal(front_enb_count(sim.front), 1);
    resume(phone);
}

static void a_repeated_setup_leaves_its_phones_idle(void **state)
{
    attach(phone);
    enb_set_up(enb);
    assert_idle_and_able_to_resume();
}

static void a_new_association_replaces_the_one_with_the_same_id(void **state)
{
    attach(phone);
    struct enb *old = enb;
    enb = enb_new(10);
    enb->id = old->id;
    enb_set_up(enb);
    assert_true(old->aborted);
    assert_idle_and_able_to_resume();
}

static void losing_one_enb_spares_the_phones_of_another(void **state)
{
    attach(phone);
    attach_until_accept(phone_new());
    struct enb *lost = enb;
    enb = enb_ready();
    struct link *spared = attach(phone_new());
    enb_lose(lost);
    assert_int_equal(in_use(TABLE_UES), 2);
    go_idle(spared);
    assert_idle_and_able_to_resume();
}

static void an_enb_that_takes_no_more_is_aborted(void **state)
{
    enb->congested = true;
    open_with(phone, attach_request(phone));
    assert_true(enb->aborted);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
}

static void phones_keep_off_stream_zero_unless_it_is_the_only_one(void **state)
{
    for (uint16_t streams = 1; streams <= 2; streams++) {
        enb = enb_new(streams);
        enb_set_up(enb);
        for (unsigned i = 0; i < 4; i++)
            assert_int_equal(attach(phone_new())->stream, streams - 1);
    }
}

static void messages_before_setup_are_refused(void **state)
{
    enb = enb_new(10);
    open_with(phone, attach_request(phone));
    expect_error(enb, S1AP_CAUSE_MESSAGE_NOT_COMPATIBLE_WITH_RECEIVER_STATE);
    assert_int_equal(counted(s1ap_before_setup), 1);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
}

static void a_three_digit_mnc_has_each_protocols_digit_order(void **state)
{
    sim.config.gummeis[0].plmn = sim.config.tai_ranges[0].plmn = other_plmn();
    enb = enb_new(10);
    send_s1ap(enb, s1_setup_request(enb));
    assert_non_null(memmem(enb->inbox->bytes, enb->inbox->len, "\x13\x40\x01", 3));
    expect_from_mme(enb, S1AP_S1_SETUP_RESPONSE);
    go_idle(attach(phone));
    assert_hex_equal(&phone->guti.gummei.plmn, 3, "130014");
    assert_hex_equal(&hss.last[HSS_AUTHENTICATION_INFO].visited_plmn, 3, "130014");
    resume(phone);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(the_response_names_the_mme_and_its_pool),
        SIM_TEST(a_shared_enb_is_accepted_for_what_it_broadcasts),
        SIM_TEST(an_enb_with_no_served_area_is_refused),
        SIM_TEST(a_repeated_setup_leaves_its_phones_idle),
        SIM_TEST(a_new_association_replaces_the_one_with_the_same_id),
        SIM_TEST(losing_one_enb_spares_the_phones_of_another),
        SIM_TEST(an_enb_that_takes_no_more_is_aborted),
        SIM_TEST(phones_keep_off_stream_zero_unless_it_is_the_only_one),
        SIM_TEST(messages_before_setup_are_refused),
        SIM_TEST(a_three_digit_mnc_has_each_protocols_digit_order),
    };
    return SIM_RUN(tests);
}
