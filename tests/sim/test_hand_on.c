/* Attach with a GUTI that we do not know: the connection moves to the shard of the IMSI. */
#include "tests/sim/harness/steps.h"

static struct link *open_as_stranger(struct phone *stranger)
{
    stranger->guti = (struct guti){{enb->tai.plmn, 0xfe, 0xfa57}, 0xc0ffee};
    stranger->has_guti = true;
    return open_with(stranger, attach_request(stranger));
}

static void foreign_gutis_attach_in_the_shards_of_every_worker(void **state)
{
    unsigned quarters = 0;
    for (unsigned i = 0; i < 24; i++, phone = phone_new()) {
        struct link *link = open_as_stranger(phone);
        answer_identity_request(link);
        finish_attach(link);
        quarters |= 1U << shard_of(phone->guti.m_tmsi) * 4 / SHARD_COUNT;
        send_radio_capability(link, 20000);
        go_idle(link);
        assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
        resume(phone);
        enb_set_up(enb);
    }
    assert_int_equal(quarters, 0xf);
    assert_int_equal(counted(connections_handed_on), 24);
}

static void our_own_gummei_with_an_unknown_or_zero_m_tmsi_is_asked_for_its_imsi(void **state)
{
    for (uint32_t m_tmsi = 0; m_tmsi < 2; m_tmsi++, phone = phone_new()) {
        phone->guti = (struct guti){sim.config.gummeis[0], m_tmsi};
        phone->has_guti = true;
        struct link *link = open_with(phone, attach_request(phone));
        answer_identity_request(link);
        finish_attach(link);
    }
}

static void an_identity_response_without_an_imsi_is_rejected(void **state)
{
    struct link *link = open_as_stranger(phone);
    expect_nas(link, NAS_IDENTITY_REQUEST);
    send_pdu(link, pdu_from_hex("075605f401020304"));
    expect_reject(link, NAS_ATTACH_REJECT, EMM_CAUSE_INVALID_MANDATORY_INFORMATION);
}

static void messages_follow_a_connection_that_is_on_its_way(void **state)
{
    struct link *link = open_as_stranger(phone);
    sim.hold_posts = true;
    answer_identity_request(link);
    send_s1ap(enb, with_cause(ue_message(link, S1AP_UE_CONTEXT_RELEASE_REQUEST),
                              S1AP_CAUSE_USER_INACTIVITY));
    resume_posts();
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    expect_release(link, S1AP_CAUSE_USER_INACTIVITY);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
}

static void losing_the_enb_on_the_way_or_afterwards_frees_both_ends(void **state)
{
    answer_identity_request(open_as_stranger(phone));
    discard_downlink();
    sim.hold_posts = true;
    answer_identity_request(open_as_stranger(phone_new()));
    enb_lose(enb);
    resume_posts();
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
}

static void a_timeout_after_the_move_frees_both_ends(void **state)
{
    answer_identity_request(open_as_stranger(phone));
    assert_int_equal(in_use(TABLE_CONNECTIONS), 2);
    time_out();
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
}

static void no_room_for_the_procedure_at_the_far_end_is_congestion(void **state)
{
    struct link *link = open_as_stranger(phone);
    fill_table(TABLE_PROCEDURES, shard_of_imsi(phone->imsi));
    answer_identity_request(link);
    expect_reject(link, NAS_ATTACH_REJECT, EMM_CAUSE_CONGESTION);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
}

static void a_connection_moves_only_once(void **state)
{
    struct link *link = open_as_stranger(phone);
    answer_identity_request(link);
    expect_nas(link, NAS_AUTHENTICATION_REQUEST);
    send_nas(link, attach_request(phone_new()));
    expect_release(link, S1AP_CAUSE_NAS_UNSPECIFIED);
}

static void no_room_for_the_connection_at_the_far_end_is_congestion(void **state)
{
    struct link *link = open_as_stranger(phone);
    fill_table(TABLE_CONNECTIONS, shard_of_imsi(phone->imsi));
    answer_identity_request(link);
    expect_reject(link, NAS_ATTACH_REJECT, EMM_CAUSE_CONGESTION);
    assert_int_equal(counted(table_full), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(foreign_gutis_attach_in_the_shards_of_every_worker),
        SIM_TEST(our_own_gummei_with_an_unknown_or_zero_m_tmsi_is_asked_for_its_imsi),
        SIM_TEST(an_identity_response_without_an_imsi_is_rejected),
        SIM_TEST(messages_follow_a_connection_that_is_on_its_way),
        SIM_TEST(losing_the_enb_on_the_way_or_afterwards_frees_both_ends),
        SIM_TEST(a_timeout_after_the_move_frees_both_ends),
        SIM_TEST(no_room_for_the_procedure_at_the_far_end_is_congestion),
        SIM_TEST(a_connection_moves_only_once),
        SIM_TEST(no_room_for_the_connection_at_the_far_end_is_congestion),
    };
    return SIM_RUN(tests);
}
