#include "bench/load/runner.h"

#include <stdlib.h>

#include "bench/load/model/table.h"

#define NO_JOB UINT32_MAX
/* Answers are read between bursts, so that a backlog of starts does not inflate their latency. */
#define START_BURST 64

enum job_state {
    JOB_RESTING, /* done with this phase */
    JOB_READY,
    JOB_UNDER_WAY,
    JOB_FAILED,
};

/* One phone's place in the scenario. */
struct job {
    uint64_t intended_ns; /* latency counts from here */
    uint64_t deadline_ns;
    uint32_t previous;
    uint32_t next;
    uint32_t cycles_done;
    uint8_t state; /* enum job_state */
    uint8_t step;
};

static struct job_list *list_of(struct runner *runner, enum job_state state)
{
    return state == JOB_READY ? &runner->ready : state == JOB_UNDER_WAY ? &runner->under_way : NULL;
}

/* Takes the job off its list, and puts it last on that of its new state. */
static void move(struct runner *runner, uint32_t phone, enum job_state state)
{
    struct job *jobs = runner->jobs;
    struct job *job = &jobs[phone];
    struct job_list *list = list_of(runner, job->state);
    if (list) {
        *(job->previous == NO_JOB ? &list->head : &jobs[job->previous].next) = job->next;
        *(job->next == NO_JOB ? &list->tail : &jobs[job->next].previous) = job->previous;
        list->count--;
    }
    job->state = state;
    list = list_of(runner, state);
    if (list) {
        job->previous = list->tail;
        job->next = NO_JOB;
        *(list->tail == NO_JOB ? &list->head : &jobs[list->tail].next) = phone;
        list->tail = phone;
        list->count++;
    }
}

static const struct script *current_script(const struct runner *runner)
{
    const struct scenario *scenario = runner->config.scenario;
    return runner->phase == RUNNER_PREPARING ? &scenario->prepare : &scenario->cycle;
}

static enum procedure current_procedure(const struct runner *runner, const struct job *job)
{
    return current_script(runner)->procedures[job->step];
}

static void begin_phase(struct runner *runner, enum runner_phase phase)
{
    runner->phase = phase;
    runner->pacer = (struct pacer){
        .rate = phase == RUNNER_MEASURING ? runner->config.rate : 0,
        .concurrency = runner->config.concurrency,
    };
    if (phase == RUNNER_FINISHED || current_script(runner)->steps == 0)
        return;
    for (uint32_t phone = 0; phone < runner->ran->config.phones; phone++)
        if (runner->jobs[phone].state == JOB_RESTING)
            move(runner, phone, JOB_READY);
}

static void count_failure(struct runner *runner, imsi_t imsi, enum failure failure, uint8_t cause)
{
    struct results *results = &runner->results;
    results->cycles.failed++;
    if (results->failures[failure]++ == 0)
        results->first_failures[failure] = (struct first_failure){imsi, cause};
}

static void fail(struct runner *runner, uint32_t phone, enum failure failure, uint8_t cause,
                 uint64_t now_ns)
{
    struct job *job = &runner->jobs[phone];
    if (job->state == JOB_FAILED)
        return;
    count_failure(runner, runner->ran->phones[phone].imsi, failure, cause);
    if (job->state == JOB_UNDER_WAY) {
        struct tally *tally = &runner->results.procedures[current_procedure(runner, job)];
        tally->failed++;
        tally->last_ns = now_ns;
        if (runner->phase == RUNNER_MEASURING)
            runner->results.cycles.last_ns = now_ns;
    }
    move(runner, phone, JOB_FAILED);
    ran_abandon(runner->ran, phone);
}

static void finish_script(struct runner *runner, uint32_t phone, uint64_t now_ns)
{
    bool again = false;
    if (runner->phase == RUNNER_PREPARING) {
        runner->prepared++;
    } else {
        runner->results.cycles.completed++;
        runner->results.cycles.last_ns = now_ns;
        again = ++runner->jobs[phone].cycles_done < runner->config.cycles;
    }
    move(runner, phone, again ? JOB_READY : JOB_RESTING);
}

/* Starts the first procedure from the job's step on that the phone needs. */
static void continue_script(struct runner *runner, uint32_t phone, uint64_t intended_ns,
                            uint64_t now_ns)
{
    struct job *job = &runner->jobs[phone];
    for (; job->step < current_script(runner)->steps; job->step++) {
        enum procedure procedure = current_procedure(runner, job);
        if (!ran_start(runner->ran, phone, procedure))
            continue;
        struct tally *tally = &runner->results.procedures[procedure];
        if (!tally->first_ns)
            tally->first_ns = intended_ns;
        job->intended_ns = intended_ns;
        job->deadline_ns = now_ns + runner->config.timeout_ns;
        move(runner, phone, JOB_UNDER_WAY);
        return;
    }
    finish_script(runner, phone, now_ns);
}

/* Returns when another is due. */
static uint64_t start_due_jobs(struct runner *runner, uint64_t now_ns)
{
    struct pacer *pacer = &runner->pacer;
    for (unsigned burst = 0; burst < START_BURST; burst++) {
        uint32_t phone = runner->ready.head;
        if (phone == NO_JOB)
            return UINT64_MAX;
        if (pacer->started == 0) {
            pacer->start_ns = now_ns;
            if (runner->phase == RUNNER_MEASURING)
                runner->results.cycles.first_ns = now_ns;
        }
        uint64_t due_ns = pacer_due(pacer, runner->under_way.count, now_ns);
        if (due_ns > now_ns)
            return due_ns;
        if (ran_congested(runner->ran, phone))
            return now_ns + NS_PER_MS;
        pacer->started++;
        runner->jobs[phone].step = 0;
        continue_script(runner, phone, due_ns, now_ns);
    }
    return now_ns;
}

uint64_t runner_advance(struct runner *runner, uint64_t now_ns)
{
    const struct job_list *under_way = &runner->under_way;
    while (under_way->count && runner->jobs[under_way->head].deadline_ns <= now_ns)
        fail(runner, under_way->head, FAILURE_TIMEOUT, 0, now_ns);

    uint64_t next_ns = start_due_jobs(runner, now_ns);
    if (under_way->count)
        return min_size(next_ns, runner->jobs[under_way->head].deadline_ns);
    if (runner->ready.count || runner->phase == RUNNER_FINISHED)
        return next_ns;
    begin_phase(runner, runner->phase + 1);
    return now_ns;
}

void runner_handle(struct runner *runner, const struct ran_event *event, uint64_t now_ns)
{
    if (event->phone == RAN_NO_PHONE) {
        if (event->failure)
            runner_count_failure(runner, event->failure);
        return;
    }
    struct job *job = &runner->jobs[event->phone];
    if (event->failure)
        fail(runner, event->phone, event->failure, event->cause, now_ns);
    if (job->state != JOB_UNDER_WAY)
        return;

    enum procedure procedure = current_procedure(runner, job);
    if (event->answered)
        histogram_record(&runner->results.latency[procedure], now_ns - job->intended_ns);
    if (event->finished) {
        runner->results.procedures[procedure].completed++;
        runner->results.procedures[procedure].last_ns = now_ns;
        job->step++;
        continue_script(runner, event->phone, now_ns, now_ns);
    }
}

void runner_lose_enb(struct runner *runner, uint32_t enb, uint64_t now_ns)
{
    uint64_t failed_before = runner->results.cycles.failed;
    const struct ran_config *ran = &runner->ran->config;
    for (uint32_t phone = enb; phone < ran->phones; phone += ran->enbs)
        if (runner->jobs[phone].cycles_done < runner->config.cycles)
            fail(runner, phone, FAILURE_ASSOCIATION_LOST, 0, now_ns);
    if (runner->results.cycles.failed == failed_before)
        runner_count_failure(runner, FAILURE_ASSOCIATION_LOST);
}

void runner_count_failure(struct runner *runner, enum failure failure)
{
    count_failure(runner, 0, failure, 0);
}

void runner_fail_all(struct runner *runner, enum failure failure)
{
    for (uint32_t phone = 0; phone < runner->ran->config.phones; phone++)
        fail(runner, phone, failure, 0, 0);
}

bool runner_init(struct runner *runner, const struct runner_config *config, struct ran *ran)
{
    *runner = (struct runner){
        .config = *config,
        .ran = ran,
        .jobs = table_alloc(ran->config.phones, sizeof *runner->jobs),
        .ready = {NO_JOB, NO_JOB},
        .under_way = {NO_JOB, NO_JOB},
    };
    if (runner->jobs)
        begin_phase(runner, RUNNER_PREPARING);
    return runner->jobs != NULL;
}

void runner_free(struct runner *runner)
{
    free(runner->jobs);
    runner->jobs = NULL;
}
