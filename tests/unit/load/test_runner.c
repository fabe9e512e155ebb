/* Pacing, timeouts and the score, on a clock that the tests move. */
#include "bench/load/model/ran_private.h"
#include "tests/unit/load/scripted_mme.h"

#define START_NS NS_PER_S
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
    assert_int_equal(pacer_due(&pacer, 0, 0), START_NS + 3600 * NS_PER_S);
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
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
