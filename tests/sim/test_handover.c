/* S1 handover (TS 23.401 5.5.1.2, TS 36.413 8.4). */
#include "tests/sim/harness/bearer_steps.h"

static const struct s1ap_message *request; /* the last Handover Request */

static struct link *expect_request(const struct link *source, struct enb *to)
{
    struct link *target = link_at(source, to);
    request = expect_from_mme(to, S1AP_HANDOVER_REQUEST);
    target->mme_ue_id = request->mme_ue_s1ap_id;
    assert_int_equal(listed(&request->erabs), source->erabs);
    return target;
}

static struct link *require(const struct link *source, struct enb *to)
{
    send_s1ap(source->enb, handover_required(source, to));
    return expect_request(source, to);
}

static const struct s1ap_message *admit(struct link *source, const struct link *target)
{
    send_s1ap(target->enb, handover_acknowledge(target, target->erabs));
    return expect_s1ap(source, S1AP_HANDOVER_COMMAND);
}

static void arrive(const struct link *target)
{
    send_s1ap(target->enb, ue_message(target, S1AP_HANDOVER_NOTIFY));
    assert_tunnels(target, target->erabs);
}

static void expect_source_released(struct link *source)
{
    expire(MME_TIMER_HANDOVER_RELEASE);
    expect_release(source, S1AP_CAUSE_SUCCESSFUL_HANDOVER);
}

static void call_off(struct link *source)
{
    send_s1ap(source->enb,
              with_cause(ue_message(source, S1AP_HANDOVER_CANCEL), S1AP_CAUSE_HANDOVER_CANCELLED));
    expect_s1ap(source, S1AP_HANDOVER_CANCEL_ACKNOWLEDGE);
}

static void every_handover_moves_all_bearers_and_advances_the_next_hop(void **state)
{
    struct enb *both[] = {enb, enb_in(2)};
    struct link *source = attach(phone);
    start_call(source, connect_ims(source));
    for (unsigned n = 1; n <= 10; n++) {
        struct link *target = require(source, both[n % 2]);
        assert_next_hop(phone, request, n);
        admit(source, target);
        send_s1ap(source->enb, status_transfer(source));
        struct span counts = expect_s1ap(target, S1AP_MME_STATUS_TRANSFER)->container;
        assert_memory_equal(counts.data, status_transfer(source)->container.data, counts.len);
        assert_tunnels(source, source->erabs);
        arrive(target);
        expect_source_released(source);
        source = target;
    }
    send_nas(source, tau_request(phone, NAS_UPDATE_TA));
    expect_nas(source, NAS_TAU_ACCEPT);
    assert_tunnels(source, source->erabs);
}

static void indirect_forwarding_lasts_until_the_source_is_released(void **state)
{
    struct link *source = attach(phone);
    struct link *target = require(source, enb_ready());
    struct fteid through = admit(source, target)->erabs.items[0].dl_forwarding;
    struct fteid sgw = sgw_tunnel(session_of(phone->imsi), EBI_FIRST);
    assert_true(ip_equal(&through.addr, &sgw.addr));
    arrive(target);
    assert_true(session_of(phone->imsi)->forwarding);
    expect_source_released(source);
    assert_false(session_of(phone->imsi)->forwarding);
}

static void a_second_handover_keeps_its_forwarding_when_the_first_source_goes(void **state)
{
    struct link *first = attach(phone);
    struct link *second = require(first, enb_ready());
    admit(first, second);
    arrive(second);
    struct link *third = require(second, enb);
    admit(second, third);
    expect_source_released(first);
    assert_true(session_of(phone->imsi)->forwarding);
    arrive(third);
    expect_source_released(second);
    assert_false(session_of(phone->imsi)->forwarding);
}

static void a_target_whose_queue_is_filling_gets_no_handover_request(void **state)
{
    struct enb *to = enb_ready();
    struct link *source = attach(phone);
    to->slow = true;
    send_s1ap(enb, handover_required(source, to));
    expect_silence();
    enb_lose(to);
    expect_s1ap(source, S1AP_HANDOVER_PREPARATION_FAILURE);
}

static void direct_forwarding_needs_no_gateway(void **state)
{
    struct enb *to = enb_ready();
    struct link *source = attach(phone);
    struct s1ap_message *required = handover_required(source, to);
    S1AP_SET(required, direct_forwarding, 0);
    send_s1ap(enb, required);
    struct link *target = expect_request(source, to);
    assert_int_equal(admit(source, target)->erabs.items[0].dl_forwarding.teid,
                     enb_tunnel(target, EBI_LAST + 1).teid);
    assert_int_equal(gateway.peer.requests[GATEWAY_CREATE_FORWARDING], 0);
}

static void a_handover_goes_on_without_the_forwarding_that_the_gateway_refuses(void **state)
{
    gateway.peer.result[GATEWAY_CREATE_FORWARDING] = GATEWAY_REJECTED;
    struct link *source = attach(phone);
    assert_int_equal(admit(source, require(source, enb_ready()))->erabs.count, 0);
}

static void an_unknown_target_fails_at_once_and_a_late_cancel_is_acknowledged(void **state)
{
    struct link *source = attach(phone);
    send_s1ap(enb, handover_required(source, enb_new(10)));
    assert_int_equal(expect_s1ap(source, S1AP_HANDOVER_PREPARATION_FAILURE)->cause,
                     S1AP_CAUSE_UNKNOWN_TARGET_ID);
    call_off(source);
    assert_tunnels(source, source->erabs);
    go_idle(source);
}

static void a_target_that_refuses_stays_silent_or_is_lost_fails_the_preparation(void **state)
{
    struct enb *to = enb_ready();
    struct link *source = attach(phone);
    enum s1ap_cause full = S1AP_CAUSE_NO_RADIO_RESOURCES_AVAILABLE_IN_TARGET_CELL;
    send_s1ap(to, with_cause(ue_message(require(source, to), S1AP_HANDOVER_FAILURE), full));
    assert_int_equal(expect_s1ap(source, S1AP_HANDOVER_PREPARATION_FAILURE)->cause, full);
    struct link *target = require(source, to);
    expire(MME_TIMER_HANDOVER);
    expect_s1ap(source, S1AP_HANDOVER_PREPARATION_FAILURE);
    expect_release(target, S1AP_CAUSE_HANDOVER_CANCELLED);
    require(source, to);
    enb_lose(to);
    expect_s1ap(source, S1AP_HANDOVER_PREPARATION_FAILURE);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 1);
    assert_tunnels(source, source->erabs);
}

static void the_leftovers_of_one_attempt_do_not_touch_the_next(void **state)
{
    struct enb *to = enb_ready();
    struct link *source = attach(phone);
    struct link *first = require(source, to);
    advance(6000);
    send_s1ap(enb, handover_required(source, to));
    expect_s1ap(first, S1AP_UE_CONTEXT_RELEASE_COMMAND);
    struct link *second = expect_request(source, to);
    assert_next_hop(phone, request, 2);
    send_s1ap(to,
              with_cause(ue_message(first, S1AP_HANDOVER_FAILURE), S1AP_CAUSE_CELL_NOT_AVAILABLE));
    advance(6000);
    admit(source, second);
    arrive(second);
    expect_source_released(source);
}

static void a_cancel_releases_the_target_its_forwarding_and_its_sgw(void **state)
{
    gateway.second_sgw_tac = 2;
    struct link *source = attach(phone);
    struct link *target = require(source, enb_in(2));
    admit(source, target);
    assert_int_equal(gateway.session_count, 2);
    call_off(source);
    expect_release(target, S1AP_CAUSE_HANDOVER_CANCELLED);
    assert_int_equal(gateway.session_count, 1);
    assert_false(session_of(phone->imsi)->forwarding);
    assert_tunnels(source, source->erabs);
}

static void after_an_abandoned_handover_the_source_releases_only_itself(void **state)
{
    struct link *source = attach(phone);
    enb = enb_ready();
    struct link *target = require(source, enb);
    admit(source, target);
    struct link *link = resume(phone);
    expect_release(target, S1AP_CAUSE_HANDOVER_CANCELLED);
    send_s1ap(source->enb, with_cause(ue_message(source, S1AP_UE_CONTEXT_RELEASE_REQUEST),
                                      S1AP_CAUSE_TS1RELOCOVERALL_EXPIRY));
    expect_release(source, S1AP_CAUSE_NORMAL_RELEASE);
    assert_tunnels(link, link->erabs);
    assert_int_equal(gateway.peer.requests[GATEWAY_RELEASE_ACCESS_BEARERS], 0);
}

static void what_the_target_does_not_admit_is_released_and_deleted(void **state)
{
    struct link *source = attach(phone);
    start_call(source, connect_ims(source));
    struct link *target = require(source, enb_ready());
    target->erabs &= ~ebi_bit(SECOND);
    assert_int_equal(listed(&admit(source, target)->released_erabs),
                     ebi_bit(SECOND) | ebi_bit(THIRD));
    target->erabs = ebi_bit(EBI_FIRST);
    arrive(target);
    expect_erab_release(target, ebi_bit(THIRD));
    assert_int_equal(gateway.session_count, 1);
}

static void a_handover_into_another_area_changes_the_sgw(void **state)
{
    gateway.second_sgw_tac = 2;
    struct link *source = attach(phone);
    start_call(source, connect_ims(source));
    struct link *target = require(source, enb_in(2));
    struct fteid expected = sgw_tunnel(session_of(phone->imsi), THIRD);
    assert_true(fteid_equal(&request->erabs.items[2].tunnel, &expected));
    assert_true(gateway.last[GATEWAY_CREATE_SESSION].handover_preparation);
    admit(source, target);
    arrive(target);
    assert_int_equal(gateway.session_count, 4);
    expect_source_released(source);
    assert_int_equal(gateway.session_count, 2);
    assert_int_equal(session_of(phone->imsi)->sgw, 1);
    go_idle(target);
    resume(phone);
}

static void a_bearer_request_during_a_handover_is_served_at_the_target(void **state)
{
    struct link *source = attach(phone);
    struct link *target = require(source, enb_ready());
    ask_for_voice(phone, EBI_FIRST);
    admit(source, target);
    arrive(target);
    accept_activation(target, expect_activation(target, NAS_ACTIVATE_DEDICATED_BEARER_REQUEST));
}

static void a_detach_by_the_network_waits_for_the_phone_to_arrive(void **state)
{
    struct link *source = attach(phone);
    struct link *target = require(source, enb_ready());
    admit(source, target);
    hss_asks((struct hss_message){.imsi = phone->imsi,
                                  .procedure = HSS_CANCEL_LOCATION,
                                  .cancellation = HSS_CANCEL_WITHDRAWAL});
    expect_silence();
    arrive(target);
    expect_network_detach(target, NAS_DETACH_REATTACH_NOT_REQUIRED);
}

static void an_acknowledge_without_the_targets_id_fails_the_preparation(void **state)
{
    struct link *source = attach(phone);
    struct link *target = require(source, enb_ready());
    size_t len;
    uint8_t *pdu = encode_s1ap(handover_acknowledge(target, target->erabs), &len);
    /* The eNB-UE-S1AP-ID becomes an element that nobody knows. */
    memset(memmem(pdu, len, "\x00\x08\x40", 3), 0x7f, 2);
    send_bytes(target->enb, (struct span){pdu, len});
    expect_s1ap(source, S1AP_HANDOVER_PREPARATION_FAILURE);
    expect_release(target, S1AP_CAUSE_HANDOVER_CANCELLED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(every_handover_moves_all_bearers_and_advances_the_next_hop),
        SIM_TEST(indirect_forwarding_lasts_until_the_source_is_released),
        SIM_TEST(a_second_handover_keeps_its_forwarding_when_the_first_source_goes),
        SIM_TEST(a_target_whose_queue_is_filling_gets_no_handover_request),
        SIM_TEST(direct_forwarding_needs_no_gateway),
        SIM_TEST(a_handover_goes_on_without_the_forwarding_that_the_gateway_refuses),
        SIM_TEST(an_unknown_target_fails_at_once_and_a_late_cancel_is_acknowledged),
        SIM_TEST(a_target_that_refuses_stays_silent_or_is_lost_fails_the_preparation),
        SIM_TEST(the_leftovers_of_one_attempt_do_not_touch_the_next),
        SIM_TEST(a_cancel_releases_the_target_its_forwarding_and_its_sgw),
        SIM_TEST(after_an_abandoned_handover_the_source_releases_only_itself),
        SIM_TEST(what_the_target_does_not_admit_is_released_and_deleted),
        SIM_TEST(a_handover_into_another_area_changes_the_sgw),
        SIM_TEST(a_bearer_request_during_a_handover_is_served_at_the_target),
        SIM_TEST(a_detach_by_the_network_waits_for_the_phone_to_arrive),
        SIM_TEST(an_acknowledge_without_the_targets_id_fails_the_preparation),
    };
    return SIM_RUN(tests);
}
