/* Pacing, timeouts and the score, on a clock that the tests move. */
#include "bench/load/model/ran_private.h"
#include "tests/unit/load/scripted_mme.h"

#define START_NS NS_PER_SECOND
#define AT_MS(ms) (START_NS + (ms)*NS_PER_MS)

static struct runner runner;

#define start(...) (mme_start(__VA_ARGS__), start_runner())
static void start_runner(void)
{
    runner_free(&runner);
    assert_true(runner_init(&runner, &mme.options.runner, mme.ran));
}

/* Calls again while there is more to do at once, as the driver does. */
static uint64_t advance(uint64_t now_ns)
{
    uint64_t next_ns;
    while ((next_ns = runner_advance(&runner, now_ns)) == now_ns)
        ;
    return next_ns;
}

/* Leaves the phone as its procedure would, without playing the messages. */
static void finish(uint32_t phone, uint64_t now_ns)
{
    struct ran_ue *ue = &mme.ran->ues[phone];
    struct phone *model = &mme.ran->phones[phone];
    bool ends_idle = ue->procedure == PROCEDURE_RELEASE || ue->procedure == PROCEDURE_DETACH ||
                     ue->procedure == PROCEDURE_MOBILITY_TAU;
    model->state = ue->procedure == PROCEDURE_DETACH ? EMM_DEREGISTERED : EMM_REGISTERED;
    model->pageable = mme.pco.len && phone % 3 == 0;
    model->pdns[0] = (struct phone_pdn){.bearers = 1U << MME_DEFAULT_EBI, .ebi = MME_DEFAULT_EBI};
    model->listed_tacs[0] = model->tac;
    model->listed_count = 1;
    ue->serving.state = ends_idle ? CONNECTION_NONE : CONNECTION_OPEN;
    ue->awaited = 0;
    mme.taken = mme.sent;
    runner_handle(&runner, &(struct ran_event){phone, .answered = true, .finished = true}, now_ns);
}

static void a_closed_loop_starts_one_for_each_that_ends(void **state)
{
    start("--concurrency", "3", "--timeout", "2");
    assert_int_equal(advance(AT_MS(0)), AT_MS(2000));
    assert_int_equal(runner.under_way.count, 3);
    finish(1, AT_MS(5));
    advance(AT_MS(6));
    assert_int_equal(runner.under_way.count, 3);
    assert_int_equal(runner.ready.count, MME_PHONES - 4);
    finish(3, AT_MS(7));
    assert_int_equal(runner.results.procedures.latency[PROCEDURE_ATTACH].sum, (5 + 1) * NS_PER_MS);
}

static void an_open_loop_keeps_to_its_rate_with_no_answers(void **state)
{
    start("--rate", "100", "--concurrency", "1");
    for (unsigned i = 1; i < MME_PHONES; i++) {
        assert_int_equal(advance(AT_MS(10 * i - 10)), AT_MS(10 * i));
        advance(AT_MS(10 * i) - 1);
        assert_int_equal(runner.under_way.count, i);
    }
}

static void a_late_start_counts_as_latency(void **state)
{
    start("--rate", "100");
    advance(AT_MS(0));
    mme.congested = true;
    advance(AT_MS(500));
    assert_int_equal(runner.under_way.count, 1);
    mme.congested = false;
    advance(AT_MS(1000));
    assert_int_equal(runner.under_way.count, MME_PHONES);
    finish(1, AT_MS(1001));
    assert_int_equal(runner.results.procedures.latency[PROCEDURE_ATTACH].max, 991 * NS_PER_MS);
}

static void the_schedule_does_not_drift(void **state)
{
    struct pacer pacer = {.rate = 300000, .start_ns = START_NS, .started = 300000 * UINT64_C(3600)};
    assert_int_equal(pacer_due(&pacer, 0, 0), START_NS + 3600 * NS_PER_SECOND);
}

static void a_procedure_times_out_at_its_own_deadline(void **state)
{
    start("--rate", "1", "--timeout", "1.5");
    advance(AT_MS(0));
    assert_int_equal(advance(AT_MS(1000)), AT_MS(1500));
    advance(AT_MS(1500));
    assert_int_equal(runner.results.failures[FAILURE_TIMEOUT], 1);
    assert_int_equal(runner.results.procedures.tallies[PROCEDURE_ATTACH].failed, 1);
    finish(0, AT_MS(1600));
    assert_int_equal(runner.results.cycles.completed, 0);
}

static void cycles_are_measured_after_all_have_prepared(void **state)
{
    start("--scenario", "service", "--cycles", "2");
    advance(AT_MS(0));
    runner_handle(&runner, &(struct ran_event){0, .failure = FAILURE_ATTACH_REJECT}, AT_MS(1));
    runner_handle(&runner, &(struct ran_event){0, .failure = FAILURE_RELEASED}, AT_MS(1));
    for (unsigned round = 1; round <= 3; round++) {
        for (uint32_t phone = 1; phone < MME_PHONES; phone++) {
            assert_int_equal(runner.phase, round == 1 ? RUNNER_PREPARING : RUNNER_MEASURING);
            finish(phone, AT_MS(10 * round));
            finish(phone, AT_MS(10 * round));
        }
        advance(AT_MS(10 * round));
    }
    const struct results *results = &runner.results;
    assert_int_equal(runner.phase, RUNNER_FINISHED);
    assert_int_equal(results->cycles.completed, 2 * (MME_PHONES - 1));
    assert_int_equal(results->cycles.failed, 1);
    assert_int_equal(results->cycles.last_ns - results->cycles.first_ns, 20 * NS_PER_MS);
    assert_int_equal(results->procedures.tallies[PROCEDURE_RELEASE].completed,
                     3 * (MME_PHONES - 1));
}

static void a_lost_association_fails_the_phones_with_work_left(void **state)
{
    start("--concurrency", "2");
    advance(AT_MS(0));
    finish(0, AT_MS(1));
    runner_lose_enb(&runner, 0, AT_MS(2));
    advance(AT_MS(2));
    assert_int_equal(runner.phase, RUNNER_FINISHED);
    assert_int_equal(runner.results.cycles.completed, 1);
    assert_int_equal(runner.results.failures[FAILURE_ASSOCIATION_LOST], MME_PHONES - 1);
}

static void deliver(struct ran_event event, uint64_t now_ns)
{
    runner_handle(&runner, &event, now_ns);
}

/* Every procedure takes a millisecond. */
static void run_to_the_end(void)
{
    for (uint64_t ms = 0; runner.phase != RUNNER_FINISHED; ms++) {
        assert_in_range(ms, 0, 1000000);
        advance(AT_MS(ms));
        for (uint32_t count = runner.under_way.count; count > 0; count--)
            finish(runner.under_way.head, AT_MS(ms + 1));
    }
}

static uint64_t completed(enum procedure procedure)
{
    return runner.results.procedures.tallies[procedure].completed;
}

static void the_mix_keeps_its_shares_with_supporting_steps_apart(void **state)
{
    static const int percents[PROCEDURE_COUNT] = {
        [PROCEDURE_X2_HANDOVER] = 10,  [PROCEDURE_S1_HANDOVER] = 10, [PROCEDURE_MOBILITY_TAU] = 10,
        [PROCEDURE_PAGING] = 30,       [PROCEDURE_SERVICE] = 20,     [PROCEDURE_RELEASE] = 10,
        [PROCEDURE_BEARER_CREATE] = 5, [PROCEDURE_ATTACH] = 4,       [PROCEDURE_DETACH] = 1,
    };
    start("--scenario", "mix", "--cycles", "5000", "--dwell", "0", "--detach-after");
    mme.pco = from_hex("80");
    run_to_the_end();
    uint64_t total = 0;
    for (enum procedure kind = 0; kind < PROCEDURE_COUNT; kind++) {
        assert_float_equal(completed(kind) / 400.0, percents[kind], 0.7);
        total += completed(kind);
    }
    assert_int_equal(total, 5000 * MME_PHONES);
    assert_int_equal(runner.results.latency.count, total);
    assert_false(runner.results.paging_replaced);
    for (uint32_t phone = 0; phone < MME_PHONES; phone++)
        assert_false(phone_registered(&mme.ran->phones[phone]));
}

static void service_requests_replace_paging_that_no_gateway_grants(void **state)
{
    start("--scenario", "mix", "--cycles", "500");
    run_to_the_end();
    assert_true(runner.results.paging_replaced);
    assert_int_equal(completed(PROCEDURE_PAGING), 0);
    assert_in_range(completed(PROCEDURE_SERVICE), 1900, 2100);
}

static void a_mix_ends_when_every_phone_has_failed(void **state)
{
    start("--scenario", "mix", "--duration", "1000", "--timeout", "1");
    advance(AT_MS(0));
    advance(AT_MS(1000));
    assert_int_equal(runner.phase, RUNNER_FINISHED);
    assert_int_equal(runner.results.failures[FAILURE_TIMEOUT], MME_PHONES);
}

static void handovers_alternate_for_the_duration(void **state)
{
    start("--scenario", "handover", "--duration", "0.1", "--dwell", "0");
    run_to_the_end();
    assert_int_equal(completed(PROCEDURE_X2_HANDOVER), 50 * MME_PHONES);
    assert_int_equal(completed(PROCEDURE_S1_HANDOVER), 50 * MME_PHONES);
}

static void an_x2_handover_dwells_only_after_other_signalling(void **state)
{
    start("--scenario", "handover", "--handover", "x2", "--cycles", "3", "--dwell", "0.5");
    run_to_the_end();
    assert_int_equal(runner.results.cycles.last_ns, AT_MS(1 + 500 + 3));
    assert_int_equal(runner.results.latency.max, NS_PER_MS);
}

static void an_s1_handover_dwells_after_the_attach(void **state)
{
    start("--scenario", "handover", "--handover", "s1", "--cycles", "3", "--dwell", "0.5");
    run_to_the_end();
    assert_int_equal(runner.results.cycles.last_ns, AT_MS(1 + 500 + 3));
}

static void expect_dwelling_in_the_mix(enum procedure first, enum procedure second)
{
    enum procedure last[MME_PHONES] = {0};
    uint64_t last_ms[MME_PHONES] = {0};
    unsigned pairs = 0;
    start("--scenario", "mix", "--cycles", "1000", "--dwell", "0.01");
    for (uint64_t ms = 0; runner.phase != RUNNER_FINISHED; ms++) {
        advance(AT_MS(ms));
        for (uint32_t count = runner.under_way.count; count > 0; count--) {
            uint32_t phone = runner.under_way.head;
            enum procedure procedure = mme.ran->ues[phone].procedure;
            if (last[phone] == first && procedure == second) {
                assert_true(ms >= last_ms[phone] + 10);
                pairs++;
            }
            last[phone] = procedure;
            last_ms[phone] = ms + 1;
            finish(phone, AT_MS(ms + 1));
        }
    }
    assert_true(pairs > 0);
}

static void the_mix_dwells_where_a_message_could_overtake(void **state)
{
    expect_dwelling_in_the_mix(PROCEDURE_RELEASE, PROCEDURE_MOBILITY_TAU);
    expect_dwelling_in_the_mix(PROCEDURE_ATTACH, PROCEDURE_BEARER_CREATE);
}

static void a_wait_for_the_sources_release_frees_a_place_in_a_closed_loop(void **state)
{
    start("--concurrency", "1");
    advance(AT_MS(0));
    deliver((struct ran_event){0, .lingers = true}, AT_MS(1));
    advance(AT_MS(1));
    assert_int_equal(runner.under_way.count, 2);
    finish(0, AT_MS(2));
    advance(AT_MS(2));
    assert_int_equal(runner.under_way.count, 1);
}

static void a_pause_of_the_process_does_not_count_as_dwelling(void **state)
{
    start("--scenario", "handover", "--handover", "x2");
    advance(AT_MS(0));
    for (uint32_t phone = 0; phone < MME_PHONES; phone++)
        finish(phone, AT_MS(1));
    runner_advance(&runner, AT_MS(1));
    runner_advance(&runner, AT_MS(1000));
    expect_silence();
    runner_advance(&runner, AT_MS(1001));
    expect_s1ap(S1AP_PATH_SWITCH_REQUEST);
}

static void a_phone_retries_once_t3346_has_run_out(void **state)
{
    start("--retry", "--concurrency", "1");
    advance(AT_MS(0));
    expect_nas(NAS_ATTACH_REQUEST);
    deliver(reject_for_congestion(4), AT_MS(1));
    assert_int_equal(advance(AT_MS(2)), AT_MS(4001));
    command_release();
    expect_silence();
    advance(AT_MS(4001));
    expect_nas(NAS_ATTACH_REQUEST);
    assert_int_equal(runner.results.retries[FAILURE_CONGESTION], 1);
    assert_int_equal(runner.results.cycles.failed, 0);
}

static void a_barred_phone_waits_until_its_timeout(void **state)
{
    start("--concurrency", "1", "--timeout", "1");
    compose_overload(S1AP_REJECT_SIGNALLING);
    send_s1ap();
    for (uint64_t ms = 0; ms <= 1000; ms += 100)
        advance(AT_MS(ms));
    expect_silence();
    assert_int_equal(runner.results.failures[FAILURE_BARRED], 1);
    s1ap_init(&mme.s1ap_out, S1AP_OVERLOAD_STOP);
    send_s1ap();
    advance(AT_MS(1100));
    expect_nas(NAS_ATTACH_REQUEST);
}

static void a_reset_fails_the_procedures_under_way_at_once(void **state)
{
    start("--concurrency", "3");
    advance(AT_MS(0));
    compose_reset();
    deliver(send_s1ap(), AT_MS(1));
    assert_int_equal(runner.results.failures[FAILURE_RESET], 1 + 3);
    assert_int_equal(runner.under_way.count, 0);
}

static void a_phone_between_cycles_answers_paging(void **state)
{
    mme_start("--scenario", "tau", "--concurrency", "1");
    attach_and_go_idle(1);
    start_runner();
    compose_paging(1);
    deliver(send_s1ap(), AT_MS(0));
    expect_nas(NAS_SERVICE_REQUEST);
    compose_context_setup((struct span){0});
    deliver(send_s1ap(), AT_MS(1));
    assert_int_equal(runner.results.supporting.tallies[PROCEDURE_PAGING].completed, 1);
    assert_int_equal(runner.ready.count, MME_PHONES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MME_TEST(a_closed_loop_starts_one_for_each_that_ends),
        MME_TEST(an_open_loop_keeps_to_its_rate_with_no_answers),
        MME_TEST(a_late_start_counts_as_latency),
        MME_TEST(the_schedule_does_not_drift),
        MME_TEST(a_procedure_times_out_at_its_own_deadline),
        MME_TEST(cycles_are_measured_after_all_have_prepared),
        MME_TEST(a_lost_association_fails_the_phones_with_work_left),
        MME_TEST(the_mix_keeps_its_shares_with_supporting_steps_apart),
        MME_TEST(service_requests_replace_paging_that_no_gateway_grants),
        MME_TEST(a_mix_ends_when_every_phone_has_failed),
        MME_TEST(handovers_alternate_for_the_duration),
        MME_TEST(an_x2_handover_dwells_only_after_other_signalling),
        MME_TEST(an_s1_handover_dwells_after_the_attach),
        MME_TEST(the_mix_dwells_where_a_message_could_overtake),
        MME_TEST(a_wait_for_the_sources_release_frees_a_place_in_a_closed_loop),
        MME_TEST(a_pause_of_the_process_does_not_count_as_dwelling),
        MME_TEST(a_phone_retries_once_t3346_has_run_out),
        MME_TEST(a_barred_phone_waits_until_its_timeout),
        MME_TEST(a_reset_fails_the_procedures_under_way_at_once),
        MME_TEST(a_phone_between_cycles_answers_paging),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
