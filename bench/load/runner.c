#include "bench/load/runner.h"

#include <stdlib.h>

#include "bench/load/job.h"
#include "bench/load/model/table.h"

/* Answers are read between bursts, so that a backlog of starts does not inflate their latency. */
#define START_BURST 64

const struct script *runner_script(const struct runner *runner)
{
    static const struct script detach = SCRIPT(PROCEDURE_DETACH);
    const struct scenario *scenario = runner->config.scenario;
    if (runner->phase == RUNNER_PREPARING)
        return scenario->prepare.steps ? &scenario->prepare : NULL;
    if (runner->phase == RUNNER_MEASURING)
        return &scenario->cycle;
    return runner->phase == RUNNER_DETACHING && runner->config.detach_after ? &detach : NULL;
}

static bool drawing(const struct runner *runner)
{
    return runner->phase == RUNNER_MEASURING && runner->config.scenario->mixed;
}

static void begin_phase(struct runner *runner, enum runner_phase phase)
{
    runner->phase = phase;
    runner->scripts_done = 0;
    runner->pacer = (struct pacer){
        .rate = phase == RUNNER_MEASURING ? runner->config.rate : 0,
        .concurrency = runner->config.concurrency,
    };
    enum job_state state = !runner_script(runner) ? JOB_RESTING
                           : drawing(runner)      ? JOB_POOLED
                                                  : JOB_READY;
    for (uint32_t phone = 0; phone < runner->ran->config.phones; phone++)
        if (runner->jobs[phone].state != JOB_FAILED)
            job_move(runner, phone, state);
}

static bool busy(const struct runner *runner)
{
    return runner->under_way.count || runner->dwelling || runner->held_back;
}

/* Whether this phase has started all that it is to. */
static bool all_started(const struct runner *runner, uint64_t now_ns)
{
    const struct runner_config *config = &runner->config;
    const struct pacer *pacer = &runner->pacer;
    if (runner->phase == RUNNER_MEASURING && config->duration_ns && pacer->started &&
        now_ns >= pacer->start_ns + config->duration_ns)
        return true;
    if (!drawing(runner))
        return runner->ready.count == 0;
    return (!config->duration_ns &&
            pacer->started == (uint64_t)config->cycles * runner->ran->config.phones) ||
           (!busy(runner) && mix_any_phone(&runner->mix) == RAN_NO_PHONE);
}

/* A draw waits for a phone that suits it, so that the shares hold, unless none can become free. */
static uint32_t next_phone(struct runner *runner)
{
    if (!drawing(runner))
        return runner->ready.head;
    struct mix_draw draw = mix_peek(&runner->mix);
    if (draw.phone == RAN_NO_PHONE && !busy(runner))
        draw.phone = mix_any_phone(&runner->mix);
    if (draw.phone != RAN_NO_PHONE)
        runner->jobs[draw.phone].drawn = draw.procedure;
    return draw.phone;
}

/* Returns when another is due. */
static uint64_t start_due_jobs(struct runner *runner, uint64_t now_ns)
{
    struct pacer *pacer = &runner->pacer;
    for (unsigned burst = 0; burst < START_BURST; burst++) {
        if (all_started(runner, now_ns))
            return UINT64_MAX;
        if (pacer->started == 0) {
            pacer->start_ns = now_ns;
            if (runner->phase == RUNNER_MEASURING)
                runner->results.cycles.first_ns = now_ns;
        }
        uint32_t active = runner->under_way.count - runner->lingering + runner->held_back;
        uint64_t due_ns = pacer_due(pacer, active, now_ns);
        if (due_ns > now_ns)
            return due_ns;
        uint32_t phone = next_phone(runner);
        if (phone == RAN_NO_PHONE)
            return UINT64_MAX;
        if (ran_congested(runner->ran, phone))
            return now_ns + NS_PER_MS;
        pacer->started++;
        runner->mix.drawn += drawing(runner);
        job_begin_script(runner, phone, due_ns, now_ns);
    }
    return now_ns;
}

static void fail(struct runner *runner, uint32_t phone, enum failure failure, uint64_t now_ns)
{
    job_fail(runner, &(struct ran_event){phone, .failure = failure}, now_ns);
}

uint64_t runner_advance(struct runner *runner, uint64_t now_ns)
{
    const struct job_list *under_way = &runner->under_way;
    runner->sent_ns = runner->advanced_ns;
    runner->advanced_ns = now_ns;
    while (under_way->count && runner->jobs[under_way->head].deadline_ns <= now_ns)
        fail(runner, under_way->head, FAILURE_TIMEOUT, now_ns);
    for (unsigned burst = 0; burst < START_BURST && wait_queue_next_ns(&runner->waiting) <= now_ns;
         burst++)
        job_wake(runner, wait_queue_pop(&runner->waiting), now_ns);

    uint64_t next_ns = start_due_jobs(runner, now_ns);
    next_ns = min_size(next_ns, wait_queue_next_ns(&runner->waiting));
    if (under_way->count)
        return min_size(next_ns, runner->jobs[under_way->head].deadline_ns);
    if (busy(runner) || runner->phase == RUNNER_FINISHED || !all_started(runner, now_ns))
        return next_ns;
    begin_phase(runner, runner->phase + 1);
    return now_ns;
}

/* It is one failure in itself, and one for each phone whose procedure it cuts short. */
static void handle_reset(struct runner *runner, struct ran_event event, uint64_t now_ns)
{
    if (!runner->config.retry)
        runner_count_failure(runner, FAILURE_RESET);
    for (uint32_t next = runner->under_way.head; (event.phone = next) != NO_JOB;) {
        next = runner->jobs[event.phone].next;
        if (runner->ran->ues[event.phone].cut_short)
            job_fail(runner, &event, now_ns);
    }
}

void runner_handle(struct runner *runner, const struct ran_event *event, uint64_t now_ns)
{
    if (event->phone != RAN_NO_PHONE)
        (event->failure ? job_fail : job_handle)(runner, event, now_ns);
    else if (event->failure == FAILURE_RESET)
        handle_reset(runner, *event, now_ns);
    else if (event->failure)
        runner_count_failure(runner, event->failure);
}

static bool has_work_left(const struct runner *runner, uint32_t phone)
{
    bool more_phases = runner->phase == RUNNER_PREPARING ||
                       (runner->phase == RUNNER_MEASURING && runner->config.detach_after);
    return more_phases || runner->jobs[phone].state != JOB_RESTING;
}

void runner_lose_enb(struct runner *runner, uint32_t enb, uint64_t now_ns)
{
    uint64_t failed_before = runner->results.cycles.failed;
    for (uint32_t phone = 0; phone < runner->ran->config.phones; phone++)
        if (runner->ran->ues[phone].serving.enb == enb && has_work_left(runner, phone))
            fail(runner, phone, FAILURE_ASSOCIATION_LOST, now_ns);
    if (runner->results.cycles.failed == failed_before)
        runner_count_failure(runner, FAILURE_ASSOCIATION_LOST);
}

void runner_count_phone_failure(struct runner *runner, imsi_t imsi, enum failure failure,
                                uint8_t cause)
{
    struct results *results = &runner->results;
    results->cycles.failed++;
    if (results->failures[failure]++ == 0)
        results->first_failures[failure] = (struct first_failure){imsi, cause};
}

void runner_count_failure(struct runner *runner, enum failure failure)
{
    runner_count_phone_failure(runner, 0, failure, 0);
}

void runner_fail_all(struct runner *runner, enum failure failure)
{
    for (uint32_t phone = 0; phone < runner->ran->config.phones; phone++)
        fail(runner, phone, failure, 0);
}

bool runner_init(struct runner *runner, const struct runner_config *config, struct ran *ran)
{
    uint32_t phones = ran->config.phones;
    *runner = (struct runner){
        .config = *config,
        .ran = ran,
        .jobs = table_alloc(phones, sizeof *runner->jobs),
        .ready = {NO_JOB, NO_JOB},
        .under_way = {NO_JOB, NO_JOB},
    };
    if (!runner->jobs || !wait_queue_init(&runner->waiting, phones) ||
        (config->scenario->mixed && !mix_init(&runner->mix, &ran->config)))
        return false;
    begin_phase(runner, RUNNER_PREPARING);
    return true;
}

void runner_free(struct runner *runner)
{
    mix_free(&runner->mix);
    wait_queue_free(&runner->waiting);
    free(runner->jobs);
    runner->jobs = NULL;
}
