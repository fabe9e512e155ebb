/* Retransmission, duplicates, ordering, bounds, commands and piggybacking, on a fake clock. */
#include "lib/base/hash.h"
#include "tests/support/check.h"
#include "tests/unit/gtpv2/network.h"

static uint32_t sequence_of(const struct datagram *datagram)
{
    return load_be24(datagram->data + 8);
}

static void serve(struct node *node)
{
    while (untaken(node) > 0)
        answer(node, take_message(node));
    carry_all(node);
}

static void expect_answer(unsigned token, enum gateway_result result)
{
    const struct gateway_message *message = take_message(&mme);
    assert_true(message->is_answer);
    assert_int_equal(message->token, token);
    assert_int_equal(message->imsi, SAMPLE_IMSI + token);
    assert_int_equal(message->mme_teid, MME_TEID);
    assert_int_equal(message->result, result);
}

static const struct gtpv2_path *path(const struct node *to)
{
    return gtpv2_path_to(mme.endpoint, &to->address.addr);
}

static void a_request_is_sent_n3_times_unchanged_and_then_fails(void **state)
{
    ask(&sgw, GATEWAY_CREATE_SESSION, 1);
    const struct datagram *first = take_datagram(&mme);
    for (unsigned i = 1; i < N3; i++) {
        advance(&mme, T3 - 1);
        assert_int_equal(uncarried(&mme), 0);
        advance(&mme, 1);
        assert_memory_equal(take_datagram(&mme)->data, first->data, first->len);
    }
    assert_int_equal(untaken(&mme), 0);
    advance(&mme, T3);
    expect_answer(1, GATEWAY_UNAVAILABLE);
    assert_true(path(&sgw)->is_down);
    assert_false(path(&other_sgw)->is_down);
}

static void
a_retransmission_is_swallowed_while_open_and_answered_from_the_cache_afterwards(void **state)
{
    ask(&sgw, GATEWAY_MODIFY_BEARER, 1);
    const struct datagram *request = take_datagram(&mme);
    carry(&mme, request);
    carry(&mme, request);
    assert_int_equal(untaken(&sgw), 1);
    assert_int_equal(uncarried(&sgw), 0);
    serve(&sgw);
    carry(&mme, request);
    assert_int_equal(untaken(&sgw), 0);
    assert_int_equal(uncarried(&sgw), 1);
    carry_all(&sgw);
    expect_answer(1, GATEWAY_ACCEPTED);
    assert_int_equal(untaken(&mme), 0);
    assert_int_equal(counter(&mme, "unmatched_responses"), 1);
}

static void another_request_with_a_used_sequence_number_is_no_duplicate(void **state)
{
    inject(&mme, &sgw, "48b000080000000100000100");
    inject(&mme, &sgw, "48b000080000000200000100");
    assert_int_equal(untaken(&mme), 2);
}

static void a_response_from_another_peer_or_of_another_type_is_ignored(void **state)
{
    ask(&sgw, GATEWAY_DELETE_SESSION, 1);
    carry_all(&mme);
    answer(&sgw, take_message(&sgw));
    struct datagram response = *take_datagram(&sgw);
    carry(&other_sgw, &response);
    response.data[1] = GTPV2_MODIFY_BEARER_RESPONSE;
    carry(&sgw, &response);
    assert_int_equal(untaken(&mme), 0);
    assert_int_equal(counter(&mme, "unmatched_responses"), 2);
}

static void requests_of_one_imsi_go_one_at_a_time_but_answers_pass_them(void **state)
{
    ask(&sgw, GATEWAY_RELEASE_ACCESS_BEARERS, 1);
    ask(&sgw, GATEWAY_PAGING_FAILED, 1);
    ask(&sgw, GATEWAY_MODIFY_BEARER, 1);
    ask(&other_sgw, GATEWAY_DELETE_SESSION, 1);
    carry_all(&mme);
    assert_int_equal(untaken(&sgw), 1);
    assert_int_equal(untaken(&other_sgw), 1);
    const struct gateway_message *release = take_message(&sgw);

    ask(&mme, GATEWAY_DOWNLINK_DATA, 7);
    carry_all(&sgw);
    serve(&mme);
    assert_int_equal(take_message(&sgw)->token, 7);

    answer(&sgw, release);
    carry_all(&sgw);
    carry_all(&mme);
    assert_int_equal(take_message(&sgw)->procedure, GATEWAY_PAGING_FAILED);
    assert_int_equal(take_message(&sgw)->procedure, GATEWAY_MODIFY_BEARER);
}

static void a_silent_peer_fills_only_its_own_bound_and_delete_session_keeps_a_reserve(void **state)
{
    for (unsigned i = 0; i <= MAX_TRANSACTIONS; i++)
        ask(&sgw, GATEWAY_MODIFY_BEARER, i);
    expect_answer(MAX_TRANSACTIONS, GATEWAY_UNAVAILABLE);
    ask(&sgw, GATEWAY_DELETE_SESSION, 100);
    assert_int_equal(untaken(&mme), 0);
    assert_int_equal(uncarried(&mme), WINDOW);

    ask(&other_sgw, GATEWAY_CREATE_SESSION, 200);
    carry_all(&mme);
    serve(&other_sgw);
    expect_answer(200, GATEWAY_ACCEPTED);

    advance(&mme, 2 * N3 * T3);
    assert_int_equal(untaken(&mme), MAX_TRANSACTIONS + 1);
    assert_int_equal(path(&sgw)->transactions, 0);
}

static void large_requests_are_bounded_and_their_room_comes_back(void **state)
{
    struct gateway_bearer bearers[MAX_BEARERS] = {0};
    for (unsigned i = 0; i < MAX_BEARERS; i++)
        bearers[i].ebi = EBI_FIRST + i;
    for (unsigned round = 0; round < 3; round++) {
        for (unsigned i = 0; i < 4; i++) {
            struct gateway_message request = request_to(&sgw, GATEWAY_MODIFY_BEARER, i);
            request.bearers = bearers;
            request.bearer_count = MAX_BEARERS;
            submit(&mme, &request);
        }
        expect_answer(3, GATEWAY_UNAVAILABLE);
        carry_all(&mme);
        serve(&sgw);
        for (unsigned i = 0; i < 3; i++)
            expect_answer(i, GATEWAY_ACCEPTED);
    }
}

static void a_full_worker_loses_no_answer(void **state)
{
    ask(&sgw, GATEWAY_MODIFY_BEARER, 1);
    ask(&other_sgw, GATEWAY_MODIFY_BEARER, 2);
    carry_all(&mme);
    mme.is_full = true;
    serve(&sgw);
    struct gateway_message nowhere = sample(GATEWAY_MODIFY_BEARER, false);
    assert_false(gtpv2_submit(mme.endpoint, &nowhere, NULL, now));
    mme.is_full = false;
    advance(&mme, T3);
    carry_all(&mme);
    carry_all(&sgw);
    expect_answer(1, GATEWAY_ACCEPTED);

    mme.is_full = true;
    advance(&mme, N3 * T3);
    mme.is_full = false;
    advance(&mme, NS_PER_MS);
    expect_answer(2, GATEWAY_UNAVAILABLE);
}

static void a_command_ends_with_the_request_that_it_triggers(void **state)
{
    static const enum gateway_procedure pairs[][2] = {
        {GATEWAY_BEARER_RESOURCE_COMMAND, GATEWAY_CREATE_BEARER},
        {GATEWAY_MODIFY_BEARER_COMMAND, GATEWAY_UPDATE_BEARER},
        {GATEWAY_DELETE_BEARER_COMMAND, GATEWAY_DELETE_BEARER},
    };
    for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
        ask(&sgw, pairs[i][0], 1);
        const struct datagram *command = take_datagram(&mme);
        assert_true(sequence_of(command) & GTPV2_COMMAND_BIT);
        carry(&mme, command);
        assert_int_equal(take_message(&sgw)->procedure, pairs[i][0]);

        ask(&mme, pairs[i][1], 2);
        const struct datagram *triggered = take_datagram(&sgw);
        assert_int_equal(sequence_of(triggered), sequence_of(command));
        carry(&sgw, triggered);
        assert_int_equal(path(&sgw)->transactions, 0);
        assert_int_equal(untaken(&mme), 1);
        serve(&mme);
        assert_int_equal(take_message(&sgw)->token, 2);
    }
    for (unsigned i = 0; i < 8; i++) {
        ask(&mme, GATEWAY_DELETE_BEARER, i);
        const struct datagram *spontaneous = take_datagram(&sgw);
        assert_false(sequence_of(spontaneous) & GTPV2_COMMAND_BIT);
        carry(&sgw, spontaneous);
        serve(&mme);
    }
}

static void a_command_that_fails_gets_an_answer_with_its_pti(void **state)
{
    ask(&sgw, GATEWAY_BEARER_RESOURCE_COMMAND, 1);
    carry_all(&mme);
    serve(&sgw);
    const struct gateway_message *failure = take_message(&mme);
    assert_int_equal(failure->result, GATEWAY_NO_RESOURCES);
    assert_int_equal(failure->pti, 3);
}

static void a_dedicated_bearer_is_piggybacked_both_ways_and_survives_loss(void **state)
{
    ask(&sgw, GATEWAY_CREATE_SESSION, 1);
    const struct datagram *create = take_datagram(&mme);
    carry(&mme, create);
    answer(&sgw, take_message(&sgw));
    ask(&mme, GATEWAY_CREATE_BEARER, 2);
    assert_int_equal(uncarried(&sgw), 1);
    take_datagram(&sgw);
    carry(&mme, create);
    carry_all(&sgw);
    expect_answer(1, GATEWAY_ACCEPTED);

    ask(&sgw, GATEWAY_MODIFY_BEARER, 1);
    answer(&mme, take_message(&mme));
    assert_int_equal(uncarried(&mme), 1);
    carry_all(&mme);
    assert_int_equal(take_message(&sgw)->procedure, GATEWAY_CREATE_BEARER);
    assert_int_equal(take_message(&sgw)->procedure, GATEWAY_MODIFY_BEARER);
}

static void a_request_that_came_alone_is_answered_alone(void **state)
{
    ask(&mme, GATEWAY_CREATE_BEARER, 2);
    carry_all(&sgw);
    answer(&mme, take_message(&mme));
    ask(&sgw, GATEWAY_MODIFY_BEARER, 1);
    assert_int_equal(uncarried(&mme), 2);
}

static void an_unknown_teid_is_answered_once_with_teid_0(void **state)
{
    inject(&mme, &sgw, "48b00008deadbeef00000700");
    const struct gateway_message *request = take_message(&mme);
    assert_int_equal(request->mme_teid, 0xdeadbeef);
    struct gateway_message refusal = {.token = request->token,
                                      .procedure = request->procedure,
                                      .is_answer = true,
                                      .result = GATEWAY_CONTEXT_NOT_FOUND};
    submit(&mme, &refusal);
    submit(&mme, &refusal);
    const struct datagram *response = take_datagram(&mme);
    assert_hex_equal(response->data, response->len,
                     "48b100130000000000000700020002004000030001000a");
    assert_int_equal(counter(&mme, "unmatched_answers"), 1);
}

static void faulty_messages_get_what_clause_7_7_prescribes(void **state)
{
    static const char *const cases[][2] = {
        {"68b000080000000100000700", "4003000400000000"},
        {"48b000090000000100000700", "48b100130000000000000700020002004300030001000a"},
        {"48b00008000000010000070000", "48b100130000000000000700020002004300030001000a"},
        {"485f00080000000100000700", "4860001700000000000007000200060046004900000003000100"
                                     "0a"},
        {"6003000400000000", NULL},         /* the indication itself */
        {"320100040000000000010000", NULL}, /* GTPv1 */
        {"48b0000800", NULL},
        {"48fa00080000000100000700", NULL}, /* unknown */
        {"48aa00080000000100000700", NULL}, /* for a gateway */
        {"482500090000000100000700", NULL}, /* a response with a wrong length */
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        inject(&mme, &sgw, cases[i][0]);
        if (cases[i][1]) {
            const struct datagram *response = take_datagram(&mme);
            assert_hex_equal(response->data, response->len, cases[i][1]);
        }
        assert_int_equal(uncarried(&mme), 0);
    }
    assert_int_equal(untaken(&mme), 0);
}

static void strangers_are_dropped_and_an_address_that_an_sgw_names_is_learnt(void **state)
{
    static struct node stranger = {.address = {{IP_V4, {192, 0, 2, 77}}, GTPV2_PORT}};
    inject(&mme, &stranger, "48b000080000000100000700");
    assert_int_equal(untaken(&mme) + uncarried(&mme), 0);
    assert_int_equal(counter(&mme, "unknown_peers"), 1);

    ask(&sgw, GATEWAY_CREATE_SESSION, 1);
    carry_all(&mme);
    answer(&sgw, take_message(&sgw));
    struct datagram response = *take_datagram(&sgw);
    uint8_t *address = memmem(response.data, response.len, sgw.address.addr.bytes, 4);
    memcpy(address, stranger.address.addr.bytes, 4);
    carry(&sgw, &response);
    expect_answer(1, GATEWAY_ACCEPTED);
    assert_ptr_equal(path(&stranger)->origin, path(&sgw));
    inject(&mme, &stranger, "48b000080000000100000700");
    assert_int_equal(untaken(&mme), 1);
}

static void echo_finds_a_path_down_and_up_again(void **state)
{
    advance(&mme, ECHO + N3 * T3 - 1);
    assert_false(path(&sgw)->is_down);
    advance(&mme, 1);
    assert_true(path(&sgw)->is_down);
    mme.carried = mme.sent;
    advance(&mme, T3);
    carry_all(&mme);
    carry_all(&sgw);
    assert_false(path(&sgw)->is_down);
    assert_true(path(&other_sgw)->is_down);
}

static void a_restart_is_told_once_and_answers_carry_the_new_counter(void **state)
{
    assert_int_equal(mme.restarts_told, 2);
    restart(&sgw, 11);
    for (unsigned i = 0; i < 2; i++) {
        ask(&sgw, GATEWAY_MODIFY_BEARER, i);
        carry_all(&mme);
        serve(&sgw);
        assert_int_equal(take_message(&mme)->restart_counter, 11);
    }
    assert_int_equal(mme.restarts_told, 3);
    assert_int_equal(mme.restart_counter_told, 11);
}

static void a_restart_counter_that_goes_back_is_believed_only_from_a_fresh_echo(void **state)
{
    inject(&mme, &sgw, "40010009000001000300010009");
    carry_all(&mme);
    carry_all(&sgw);
    assert_int_equal(mme.restarts_told, 2);

    restart(&sgw, 0);
    inject(&mme, &sgw, "40010009000001000300010000");
    carry_all(&mme);
    mme.is_full = true;
    carry_all(&sgw);
    mme.is_full = false;
    advance(&mme, NS_PER_MS);
    assert_int_equal(mme.restarts_told, 3);
    assert_int_equal(mme.restart_counter_told, 0);
}

static void requests_that_nobody_answers_are_bounded_and_expire(void **state)
{
    uint8_t request[] = {0x48, GTPV2_DOWNLINK_DATA_NOTIFICATION, 0, 8, 0, 0, 0, 1, 0, 0, 0, 0};
    for (; request[10] < 3 * MAX_TRANSACTIONS; request[10]++)
        gtpv2_receive(mme.endpoint, (struct span){request, sizeof request}, &sgw.address, now);
    assert_int_equal(untaken(&mme), 2 * MAX_TRANSACTIONS);
    advance(&mme, 3 * ECHO);
    assert_int_equal(counter(&mme, "unanswered_requests"), 2 * MAX_TRANSACTIONS);
    gtpv2_receive(mme.endpoint, (struct span){request, sizeof request}, &sgw.address, now);
    assert_int_equal(untaken(&mme), 2 * MAX_TRANSACTIONS + 1);
}

/* Loses, doubles or damages some datagrams, by the seed. */
static void carry_badly(struct node *from, uint64_t *seed, bool may_damage)
{
    for (unsigned n = uncarried(from); n > 0; n--) {
        struct datagram datagram = *take_datagram(from);
        uint64_t random = mix64(++*seed);
        if (may_damage && random >> 62 == 0)
            datagram.data[(random >> 8) % datagram.len] ^= random >> 32;
        for (unsigned copies = random % 10 == 0 ? 0 : random % 10 == 1 ? 2 : 1; copies; copies--)
            carry(from, &datagram);
    }
}

#define UES 5
#define ROUNDS 20000

/* The gateway sees a request's number in the TEID. */
static void run_bad_network(bool may_damage)
{
    uint64_t seed = 0;
    unsigned asked = 0, answered = 0, accepted = 0;
    uint64_t last_served[UES] = {0};
    static bool has_answer[ROUNDS + 1];
    memset(has_answer, 0, sizeof has_answer);
    for (unsigned step = 0; answered < ROUNDS; step++, now += T3 / 4) {
        assert_true(step < 10 * ROUNDS);
        for (; asked < ROUNDS && asked - answered < 8; asked++) {
            enum gateway_procedure procedure =
                asked % 3 ? GATEWAY_MODIFY_BEARER : GATEWAY_CREATE_SESSION;
            struct gateway_message request = request_to(&sgw, procedure, asked % UES);
            request.token = request.sgw.teid = asked + 1;
            submit(&mme, &request);
        }
        carry_badly(&mme, &seed, may_damage);
        while (untaken(&sgw) > 0) {
            const struct gateway_message *request = take_message(&sgw);
            assert_true(may_damage || request->sgw.teid > last_served[request->sgw.teid % UES]);
            last_served[request->sgw.teid % UES] = request->sgw.teid;
            if (request->procedure != GATEWAY_PAGING_FAILED)
                answer(&sgw, request);
        }
        carry_badly(&sgw, &seed, may_damage);
        while (untaken(&mme) > 0) {
            const struct gateway_message *message = take_message(&mme);
            if (!message->is_answer)
                continue;
            assert_false(has_answer[message->token]);
            has_answer[message->token] = true;
            accepted += message->result == GATEWAY_ACCEPTED;
            answered++;
        }
        other_sgw.carried = other_sgw.sent;
    }
    assert_true(accepted > (may_damage ? ROUNDS / 2 : ROUNDS * 95 / 100));
    assert_int_equal(path(&sgw)->transactions, 0);
}

static void
under_loss_and_duplication_each_request_is_served_at_most_once_and_in_order(void **state)
{
    run_bad_network(false);
    assert_true(counter(&sgw, "duplicates") > 1000);
}

static void under_corruption_each_request_still_gets_one_answer(void **state)
{
    run_bad_network(true);
    assert_true(counter(&sgw, "malformed") > 100);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, network_open, network_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(a_request_is_sent_n3_times_unchanged_and_then_fails),
        CASE(a_retransmission_is_swallowed_while_open_and_answered_from_the_cache_afterwards),
        CASE(another_request_with_a_used_sequence_number_is_no_duplicate),
        CASE(a_response_from_another_peer_or_of_another_type_is_ignored),
        CASE(requests_of_one_imsi_go_one_at_a_time_but_answers_pass_them),
        CASE(a_silent_peer_fills_only_its_own_bound_and_delete_session_keeps_a_reserve),
        CASE(large_requests_are_bounded_and_their_room_comes_back),
        CASE(a_full_worker_loses_no_answer),
        CASE(a_command_ends_with_the_request_that_it_triggers),
        CASE(a_command_that_fails_gets_an_answer_with_its_pti),
        CASE(a_dedicated_bearer_is_piggybacked_both_ways_and_survives_loss),
        CASE(a_request_that_came_alone_is_answered_alone),
        CASE(an_unknown_teid_is_answered_once_with_teid_0),
        CASE(faulty_messages_get_what_clause_7_7_prescribes),
        CASE(strangers_are_dropped_and_an_address_that_an_sgw_names_is_learnt),
        CASE(echo_finds_a_path_down_and_up_again),
        CASE(a_restart_is_told_once_and_answers_carry_the_new_counter),
        CASE(a_restart_counter_that_goes_back_is_believed_only_from_a_fresh_echo),
        CASE(requests_that_nobody_answers_are_bounded_and_expire),
        CASE(under_loss_and_duplication_each_request_is_served_at_most_once_and_in_order),
        CASE(under_corruption_each_request_still_gets_one_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
