/* X2 handover (TS 23.401 5.5.1.1), and E-RAB Modification Indication (5.4.7). */
#include "tests/sim/harness/bearer_steps.h"

static struct link *begin_switch(const struct link *source, struct enb *to)
{
    struct link *target = link_at(source, to);
    send_s1ap(to, path_switch_request(source, target));
    return target;
}

static const struct s1ap_message *expect_switched(struct link *target)
{
    const struct s1ap_message *ack = expect_s1ap(target, S1AP_PATH_SWITCH_REQUEST_ACKNOWLEDGE);
    assert_tunnels(target, target->erabs);
    return ack;
}

static void every_path_switch_moves_all_bearers_and_advances_the_next_hop(void **state)
{
    struct enb *both[] = {enb, enb_in(2)};
    struct link *link = attach(phone);
    start_call(link, connect_ims(link));
    for (unsigned n = 1; n <= 18; n++) {
        link = begin_switch(link, both[n % 2]);
        assert_next_hop(phone, expect_switched(link), n);
    }
    go_idle(link);
    link = begin_switch(resume(phone), both[1]);
    assert_next_hop(phone, expect_switched(link), 1);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 1);
}

static void the_acknowledge_takes_a_stream_that_the_target_has(void **state)
{
    struct enb *narrow = enb_new(2);
    enb_set_up(narrow);
    for (unsigned i = 0; i < 8; i++) {
        struct link *link = begin_switch(attach(phone_new()), narrow);
        expect_switched(link);
        assert_int_equal(link->stream, 1);
    }
}

static void a_path_switch_never_overwrites_the_phones_capabilities(void **state)
{
    struct link *source = attach(phone);
    struct link *link = link_at(source, enb_ready());
    struct s1ap_message *request = path_switch_request(source, link);
    request->security_capabilities.integrity = 0;
    send_s1ap(link->enb, request);
    const struct s1ap_message *ack = expect_switched(link);
    assert_true(S1AP_HAS(ack, security_capabilities));
    assert_int_equal(ack->security_capabilities.integrity, 0xe000);
    go_idle(link);
    link = open_with_pdu(phone, service_request(phone));
    assert_int_equal(expect_context_setup(link).request->security_capabilities.integrity, 0xe000);
}

static void an_update_after_a_handover_keeps_the_connection(void **state)
{
    struct link *link = begin_switch(attach(phone), enb_in(2));
    expect_switched(link);
    send_nas(link, tau_request(phone, NAS_UPDATE_TA));
    expect_nas(link, NAS_TAU_ACCEPT);
    enb_lose(enb);
    assert_tunnels(link, link->erabs);
}

static void a_connection_that_was_handed_on_can_switch(void **state)
{
    phone->has_guti = true;
    phone->guti.gummei.plmn = enb->tai.plmn;
    struct link *link = open_with(phone, attach_request(phone));
    answer_identity_request(link);
    finish_attach(link);
    link = begin_switch(link, enb_ready());
    expect_switched(link);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 1);
    go_idle(link);
}

static void a_pdn_that_the_target_leaves_out_is_deleted(void **state)
{
    struct link *link = attach(phone);
    start_call(link, connect_ims(link));
    link->erabs &= ~ebi_bit(SECOND);
    link = begin_switch(link, enb_ready());
    link->erabs = ebi_bit(EBI_FIRST);
    assert_int_equal(listed(&expect_switched(link)->released_erabs), ebi_bit(THIRD));
    assert_int_equal(gateway.session_count, 1);
}

static void a_switch_for_no_known_phone_or_default_bearer_fails(void **state)
{
    struct link *source = attach(phone);
    struct link wrong = *source;
    wrong.erabs = ebi_bit(SECOND);
    expect_s1ap(begin_switch(&wrong, enb_ready()), S1AP_PATH_SWITCH_REQUEST_FAILURE);
    go_idle(source);
    assert_int_equal(
        expect_s1ap(begin_switch(source, enb_ready()), S1AP_PATH_SWITCH_REQUEST_FAILURE)->cause,
        S1AP_CAUSE_UNKNOWN_MME_UE_S1AP_ID);
}

static void a_silent_gateway_fails_the_switch_and_leaves_the_phone_idle(void **state)
{
    struct link *link = attach(phone);
    gateway.peer.hold[GATEWAY_MODIFY_BEARER] = true;
    link = begin_switch(link, enb_ready());
    expire(MME_TIMER_PEER);
    expect_s1ap(link, S1AP_PATH_SWITCH_REQUEST_FAILURE);
    expect_release(link, S1AP_CAUSE_HO_FAILURE_IN_TARGET);
    peers_recover();
    resume(phone);
}

static void a_bearer_request_that_a_switch_overtakes_is_to_be_asked_again(void **state)
{
    struct link *link = attach(phone);
    ask_for_voice(phone, EBI_FIRST);
    expect_activation(link, NAS_ACTIVATE_DEDICATED_BEARER_REQUEST);
    link = begin_switch(link, enb_ready());
    expect_switched(link);
    assert_answer(GATEWAY_CREATE_BEARER, 1, GATEWAY_HANDOVER_IN_PROGRESS);
    start_call(link, EBI_FIRST);
}

static void a_switch_into_another_area_changes_the_sgw(void **state)
{
    gateway.second_sgw_tac = 2;
    struct link *link = attach(phone);
    start_call(link, connect_ims(link));
    link = begin_switch(link, enb_in(2));
    const struct s1ap_erabs *uplinks = &expect_switched(link)->erabs;
    struct fteid expected = sgw_tunnel(session_of(phone->imsi), THIRD);
    assert_int_equal(listed(uplinks), link->erabs);
    assert_true(fteid_equal(&uplinks->items[2].tunnel, &expected));
    assert_int_equal(session_of(phone->imsi)->sgw, 1);
    assert_int_equal(gateway.session_count, 2);
    assert_true(gateway.last[GATEWAY_DELETE_SESSION].relocation);
    gateway_restarts(0);
    start_call(link, SECOND);
}

static void a_phone_keeps_its_sgw_if_the_new_one_is_silent(void **state)
{
    gateway.second_sgw_tac = 2;
    struct link *link = attach(phone);
    gateway.peer.hold[GATEWAY_CREATE_SESSION] = true;
    link = begin_switch(link, enb_in(2));
    expire(MME_TIMER_PEER);
    peers_recover();
    expect_switched(link);
    assert_int_equal(session_of(phone->imsi)->sgw, 0);
    assert_true(gateway.last[GATEWAY_DELETE_SESSION].relocation);
}

static const struct s1ap_message *move_to_gnb(struct link *link, ebi_set ebis)
{
    struct s1ap_message *indication = erab_message(link, S1AP_ERAB_MODIFICATION_INDICATION, ebis);
    indication->erabs.items[0].tunnel.teid = 0x5555;
    send_s1ap(link->enb, indication);
    return expect_s1ap(link, S1AP_ERAB_MODIFICATION_CONFIRM);
}

static void an_erab_modification_indication_becomes_modify_bearer_and_is_confirmed(void **state)
{
    struct link *link = attach(phone);
    const struct s1ap_message *confirm = move_to_gnb(link, ebi_bit(EBI_FIRST) | ebi_bit(THIRD));
    assert_int_equal(listed(&confirm->erabs), ebi_bit(EBI_FIRST));
    assert_int_equal(listed(&confirm->failed_erabs), ebi_bit(THIRD));
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), 0x5555);
    gateway.peer.result[GATEWAY_MODIFY_BEARER] = GATEWAY_REJECTED;
    assert_int_equal(listed(&move_to_gnb(link, link->erabs)->failed_erabs), link->erabs);
}

static void downlink_data_that_crosses_a_switch_causes_no_later_paging(void **state)
{
    struct link *link = attach(phone);
    gateway.peer.hold[GATEWAY_MODIFY_BEARER] = true;
    link = begin_switch(link, enb_ready());
    report_downlink(phone);
    peers_recover();
    expect_switched(link);
    go_idle(link);
    assert_int_equal(counted(pagings), 0);
}

static void an_erab_modification_names_every_bearer_of_its_pdn_and_no_other(void **state)
{
    struct link *link = attach(phone);
    start_call(link, connect_ims(link));
    unsigned before = gateway.peer.requests[GATEWAY_MODIFY_BEARER];
    assert_int_equal(listed(&move_to_gnb(link, ebi_bit(THIRD))->erabs), ebi_bit(THIRD));
    assert_int_equal(gateway.peer.requests[GATEWAY_MODIFY_BEARER], before + 1);
    assert_int_equal(gateway.last[GATEWAY_MODIFY_BEARER].bearer_count, 2);
    assert_tunnels(link, ebi_bit(SECOND));
}

static void refuse_the_next_session(struct gateway_reply *reply)
{
    gateway.peer.result[GATEWAY_CREATE_SESSION] = GATEWAY_NO_RESOURCES;
}

static void a_pdn_that_has_moved_stays_at_the_sgw_that_refuses_the_next(void **state)
{
    gateway.second_sgw_tac = 2;
    struct link *link = attach(phone);
    connect_ims(link);
    gateway.alter = refuse_the_next_session;
    link = begin_switch(link, enb_in(2));
    link->erabs = ebi_bit(EBI_FIRST);
    assert_int_equal(listed(&expect_switched(link)->released_erabs), ebi_bit(SECOND));
    assert_int_equal(session_of(phone->imsi)->sgw, 1);
    assert_int_equal(gateway.session_count, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(every_path_switch_moves_all_bearers_and_advances_the_next_hop),
        SIM_TEST(the_acknowledge_takes_a_stream_that_the_target_has),
        SIM_TEST(a_path_switch_never_overwrites_the_phones_capabilities),
        SIM_TEST(an_update_after_a_handover_keeps_the_connection),
        SIM_TEST(a_connection_that_was_handed_on_can_switch),
        SIM_TEST(a_pdn_that_the_target_leaves_out_is_deleted),
        SIM_TEST(a_switch_for_no_known_phone_or_default_bearer_fails),
        SIM_TEST(a_silent_gateway_fails_the_switch_and_leaves_the_phone_idle),
        SIM_TEST(a_bearer_request_that_a_switch_overtakes_is_to_be_asked_again),
        SIM_TEST(a_switch_into_another_area_changes_the_sgw),
        SIM_TEST(a_phone_keeps_its_sgw_if_the_new_one_is_silent),
        SIM_TEST(an_erab_modification_indication_becomes_modify_bearer_and_is_confirmed),
        SIM_TEST(downlink_data_that_crosses_a_switch_causes_no_later_paging),
        SIM_TEST(an_erab_modification_names_every_bearer_of_its_pdn_and_no_other),
        SIM_TEST(a_pdn_that_has_moved_stays_at_the_sgw_that_refuses_the_next),
    };
    return SIM_RUN(tests);
}
