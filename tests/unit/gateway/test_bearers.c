#include <stdlib.h>

#include "drivers/gateway/tft.h"
#include "lib/base/hash.h"
#include "tests/unit/gateway/rig.h"

#define PTI 9
/* A packet filter for UDP in both directions, after its identifier. */
#define UDP "0a023011"

static struct kept pdn;

static struct kept ue_message(enum gateway_procedure procedure, uint8_t ebi)
{
    struct kept message = about(procedure, IMSI_A, pdn.message.sgw.teid);
    message.message.bearer_count = ebi != 0;
    message.bearers[0].ebi = ebi;
    return message;
}

static struct kept ask_for_resources(uint8_t ebi, const char *aggregate)
{
    struct kept command = ue_message(GATEWAY_BEARER_RESOURCE_COMMAND, ebi);
    command.message.pti = PTI;
    command.message.bearer_count = 1;
    command.bearers[0].qos.qci = 1;
    command.bearers[0].gbr.guaranteed.uplink = 64000;
    command.bearers[0].tft = from_hex(aggregate);
    struct kept reply = ask(0, command);
    assert_int_equal(reply.message.pti, PTI);
    return reply;
}

static void assert_request(const struct kept *request, enum gateway_procedure procedure)
{
    assert_false(request->message.is_answer);
    assert_int_equal(request->message.procedure, procedure);
    assert_int_equal(request->message.mme_teid, MME_TEID);
}

static void answer(struct kept request, enum gateway_result result)
{
    request.message.is_answer = true;
    request.message.result = result;
    request.bearers[0].tft = (struct span){0};
    assert_int_equal(result_of(request), GATEWAY_UNAVAILABLE);
}

static void attach_with_dedicated_bearer(void)
{
    pdn = create(IMSI_A, INTERNET, DYNAMIC);
    struct kept request = ask_for_resources(0, "2130" UDP);
    request.bearers[0].ebi = 6;
    request.bearers[0].enb_s1u = ENB_TUNNEL;
    answer(request, GATEWAY_ACCEPTED);
    assert_gauges(1, 2, 1);
}

static void the_ue_is_offered_the_bearer_that_it_asks_for(void **state)
{
    pdn = create(IMSI_A, INTERNET, DYNAMIC);
    struct kept request = ask_for_resources(0, "3230" UDP "30" UDP "030100");
    assert_request(&request, GATEWAY_CREATE_BEARER);
    assert_int_equal(request.message.ebi, 5);
    assert_int_equal(request.bearers[0].qos.qci, 1);
    assert_int_equal(request.bearers[0].qos.priority_level, 8);
    assert_int_equal(request.bearers[0].gbr.guaranteed.uplink, 64000);
    assert_hex_equal(request.tft, request.bearers[0].tft.len, "2230" UDP "31" UDP);
    assert_int_not_equal(request.bearers[0].sgw_s1u.teid, pdn.bearers[0].sgw_s1u.teid);
    answer(request, GATEWAY_UE_REFUSES);
    assert_gauges(1, 1, 1);
}

static void a_dedicated_bearer_has_a_tunnel_and_goes_with_its_pdn(void **state)
{
    attach_with_dedicated_bearer();
    struct fteid enb;
    assert_true(embedded_gateway_downlink(gateway, IMSI_A, pdn.message.sgw.teid, 6, &enb));
    struct kept second = add_pdn(pdn, 7);
    struct kept unanswered = ask_for_resources(0, "2130" UDP);
    assert_int_equal(end(IMSI_A, pdn), GATEWAY_ACCEPTED);
    unanswered.bearers[0].ebi = 8;
    answer(unanswered, GATEWAY_ACCEPTED);
    assert_gauges(1, 1, 1);
    assert_int_equal(end(IMSI_A, second), GATEWAY_ACCEPTED);
    assert_gauges(0, 0, 0);
}

static void a_bearer_is_released_with_its_last_filter(void **state)
{
    attach_with_dedicated_bearer();
    struct kept request = ask_for_resources(6, "6130" UDP);
    assert_request(&request, GATEWAY_UPDATE_BEARER);
    assert_hex_equal(request.tft, request.bearers[0].tft.len, "6131" UDP);
    assert_int_equal(request.message.ambr.downlink, 2000000);
    answer(request, GATEWAY_ACCEPTED);
    for (int refused = 1; refused >= 0; refused--) {
        request = ask_for_resources(6, "a100");
        assert_request(&request, GATEWAY_UPDATE_BEARER);
        answer(request, refused ? GATEWAY_UE_REFUSES : GATEWAY_ACCEPTED);
    }
    request = ask_for_resources(6, "a101");
    assert_request(&request, GATEWAY_DELETE_BEARER);
    assert_int_equal(request.message.ebi, 0);
    assert_int_equal(request.bearers[0].ebi, 6);
    answer(request, GATEWAY_ACCEPTED);
    assert_gauges(1, 1, 1);
}

static void a_change_of_qos_alone_sends_no_tft(void **state)
{
    attach_with_dedicated_bearer();
    struct kept request = ask_for_resources(6, "d0030100");
    assert_request(&request, GATEWAY_UPDATE_BEARER);
    assert_int_equal(request.bearers[0].tft.len, 0);
    assert_int_equal(request.bearers[0].qos.qci, 1);
}

static void a_bad_resource_command_fails_with_its_pti(void **state)
{
    pdn = create(IMSI_A, INTERNET, DYNAMIC);
    const char *broken[] = {"", "20", "2130", "21300a0330", "e1300a023011", "a100"};
    for (size_t i = 0; i < ARRAY_SIZE(broken); i++)
        assert_int_equal(ask_for_resources(0, broken[i]).message.result, GATEWAY_REJECTED);
    assert_int_equal(ask_for_resources(7, "a100").message.result, GATEWAY_CONTEXT_NOT_FOUND);
    assert_gauges(1, 1, 1);
}

static void unanswered_offers_are_bounded(void **state)
{
    pdn = create(IMSI_A, INTERNET, DYNAMIC);
    for (unsigned i = 1; i < 2 * MAX_BEARERS; i++)
        assert_false(ask_for_resources(0, "2130" UDP).message.is_answer);
    assert_int_equal(ask_for_resources(0, "2130" UDP).message.result, GATEWAY_NO_RESOURCES);
    embedded_gateway_forget(gateway, 0, IMSI_A, pdn.message.sgw.teid);
    assert_gauges(0, 0, 0);
}

static void no_aggregate_is_read_past_its_end(void **state)
{
    for (uint64_t seed = 0; seed < 50000; seed++) {
        size_t len = 1 + seed % 24;
        uint8_t *aggregate = malloc(len);
        for (size_t i = 0; i < len; i++)
            aggregate[i] = (uint8_t)mix64(seed * 32 + i) % (i ? 6 : 256);
        uint8_t tft[TFT_MAX_LEN];
        assert_true(tft_grant((struct span){aggregate, len}, (uint16_t)seed, tft) <= len);
        free(aggregate);
    }
}

static void delete_bearer_command_is_for_dedicated_bearers(void **state)
{
    attach_with_dedicated_bearer();
    struct kept failure = ask(0, ue_message(GATEWAY_DELETE_BEARER_COMMAND, 5));
    assert_true(failure.message.is_answer);
    assert_int_equal(failure.bearers[0].result, GATEWAY_CONTEXT_NOT_FOUND);
    struct kept request = ask(0, ue_message(GATEWAY_DELETE_BEARER_COMMAND, 6));
    assert_request(&request, GATEWAY_DELETE_BEARER);
    answer(request, GATEWAY_HANDOVER_IN_PROGRESS);
    assert_gauges(1, 2, 1);
    answer(request, GATEWAY_CONTEXT_NOT_FOUND);
    assert_gauges(1, 1, 1);
}

static void modify_bearer_command_updates_the_default_bearer(void **state)
{
    pdn = create(IMSI_A, INTERNET, DYNAMIC);
    struct kept command = ue_message(GATEWAY_MODIFY_BEARER_COMMAND, 5);
    command.message.ambr = (struct bit_rates){5000000, 7000000};
    command.bearers[0].qos = (struct bearer_qos){.qci = 6, .priority_level = 3};
    struct kept request = ask(0, command);
    assert_request(&request, GATEWAY_UPDATE_BEARER);
    assert_int_equal(request.message.ambr.downlink, 7000000);
    assert_int_equal(request.bearers[0].qos.priority_level, 3);
}

static void an_order_deletes_a_whole_pdn(void **state)
{
    attach_with_dedicated_bearer();
    struct kept request = ask(0, ue_message(GATEWAY_DELETE_BEARER, 0));
    assert_request(&request, GATEWAY_DELETE_BEARER);
    assert_int_equal(request.message.ebi, 5);
    answer(request, GATEWAY_ACCEPTED);
    assert_gauges(0, 0, 0);
    assert_int_equal(result_of(ue_message(GATEWAY_DOWNLINK_DATA, 0)), GATEWAY_CONTEXT_NOT_FOUND);
}

static void forwarding_tunnels_are_replaced_deleted_and_go_with_the_ue(void **state)
{
    pdn = create(IMSI_A, INTERNET, DYNAMIC);
    struct kept request = ue_message(GATEWAY_CREATE_FORWARDING, 5);
    request.bearers[0].dl_forwarding = request.bearers[0].ul_forwarding = ENB_TUNNEL;
    struct gateway_bearer both = ask(0, request).bearers[0];
    assert_int_not_equal(both.dl_forwarding.teid, both.ul_forwarding.teid);
    assert_int_equal(counter("forwarding_tunnels"), 2);
    request.bearers[0].ul_forwarding = (struct fteid){0};
    assert_int_equal(ask(0, request).bearers[0].ul_forwarding.addr.family, IP_NONE);
    assert_int_equal(counter("forwarding_tunnels"), 1);
    assert_int_equal(result_of(ue_message(GATEWAY_DELETE_FORWARDING, 0)), GATEWAY_ACCEPTED);
    assert_int_equal(counter("forwarding_tunnels"), 0);
    assert_int_equal(result_of(request), GATEWAY_ACCEPTED);
    assert_int_equal(end(IMSI_A, pdn), GATEWAY_ACCEPTED);
    assert_int_equal(counter("forwarding_tunnels"), 0);
}

static void a_ue_that_asked_for_it_is_paged_after_every_release(void **state)
{
    struct kept request = creation(IMSI_A, INTERNET, DYNAMIC);
    request.message.pco = from_hex("80ff000799f90770616765");
    pdn = ask(0, request);
    uint32_t quiet = create(IMSI_B, INTERNET, DYNAMIC).message.sgw.teid;
    for (int i = 0; i < 2; i++) {
        connect_ue(pdn.message.sgw.teid);
        assert_true(ask(0, ue_message(GATEWAY_RELEASE_ACCESS_BEARERS, 0)).message.is_answer);
        struct kept notification = next_message(0);
        assert_request(&notification, GATEWAY_DOWNLINK_DATA);
        answer(notification, GATEWAY_ACCEPTED);
    }
    assert_int_equal(result_of(about(GATEWAY_RELEASE_ACCESS_BEARERS, IMSI_B, quiet)), 0);
    assert_int_equal(next_message(0).message.result, GATEWAY_UNAVAILABLE);
    assert_int_equal(counter("downlink_notifications"), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        gateway_test(the_ue_is_offered_the_bearer_that_it_asks_for),
        gateway_test(a_dedicated_bearer_has_a_tunnel_and_goes_with_its_pdn),
        gateway_test(a_bearer_is_released_with_its_last_filter),
        gateway_test(a_change_of_qos_alone_sends_no_tft),
        gateway_test(a_bad_resource_command_fails_with_its_pti),
        gateway_test(unanswered_offers_are_bounded),
        gateway_test(no_aggregate_is_read_past_its_end),
        gateway_test(delete_bearer_command_is_for_dedicated_bearers),
        gateway_test(modify_bearer_command_updates_the_default_bearer),
        gateway_test(an_order_deletes_a_whole_pdn),
        gateway_test(forwarding_tunnels_are_replaced_deleted_and_go_with_the_ue),
        gateway_test(a_ue_that_asked_for_it_is_paged_after_every_release),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
