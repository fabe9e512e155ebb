#include "bench/load/job.h"

#define MAX_RETRIES 16
/* What an eNB's wait time would be, were it not counted in whole seconds. */
#define BARRED_WAIT_NS (100 * NS_PER_MS)
/* For the MME to release the connection that the phone gave up. */
#define MIN_BACK_OFF_NS (100 * NS_PER_MS)

static struct job_list *list_of(struct runner *runner, enum job_state state)
{
    return state == JOB_READY ? &runner->ready : state == JOB_UNDER_WAY ? &runner->under_way : NULL;
}

void job_move(struct runner *runner, uint32_t phone, enum job_state state)
{
    struct job *jobs = runner->jobs;
    struct job *job = &jobs[phone];
    struct job_list *list = list_of(runner, job->state);
    if (list) {
        *(job->previous == NO_JOB ? &list->head : &jobs[job->previous].next) = job->next;
        *(job->next == NO_JOB ? &list->tail : &jobs[job->next].previous) = job->previous;
        list->count--;
    }
    if (job->state == JOB_POOLED)
        mix_remove(&runner->mix, phone);
    runner->lingering -= job->lingers;
    job->lingers = false;
    runner->held_back -= job->state == JOB_HELD_BACK;
    runner->dwelling -= job->state == JOB_DWELLING;

    job->state = state;
    runner->held_back += state == JOB_HELD_BACK;
    runner->dwelling += state == JOB_DWELLING;
    if (state == JOB_POOLED)
        mix_add(&runner->mix, runner->ran, phone);
    list = list_of(runner, state);
    if (list) {
        job->previous = list->tail;
        job->next = NO_JOB;
        *(list->tail == NO_JOB ? &list->head : &jobs[list->tail].next) = phone;
        list->tail = phone;
        list->count++;
    }
}

static bool is_waiting(const struct job *job)
{
    return job->state == JOB_DWELLING || job->state == JOB_HELD_BACK;
}

static void wait_until(struct runner *runner, uint32_t phone, enum job_state state,
                       uint64_t until_ns)
{
    job_move(runner, phone, state);
    wait_queue_push(&runner->waiting, (struct waiter){until_ns, phone});
}

static bool at_measured_step(const struct runner *runner, const struct job *job)
{
    const struct scenario *scenario = runner->config.scenario;
    return runner->phase == RUNNER_MEASURING &&
           scenario->cycle.procedures[job->step] == scenario->measured;
}

/* The shares of a mix hold only what was drawn. */
static struct ledger *ledger_of(struct runner *runner, const struct job *job)
{
    bool counts = job->on_script && runner->phase != RUNNER_DETACHING &&
                  (!runner->config.scenario->mixed || at_measured_step(runner, job));
    return counts ? &runner->results.procedures : &runner->results.supporting;
}

static void start(struct runner *runner, uint32_t phone, enum procedure procedure, bool on_script,
                  uint64_t now_ns)
{
    struct job *job = &runner->jobs[phone];
    job->procedure = procedure;
    job->on_script = on_script;
    job->deadline_ns = now_ns + runner->config.timeout_ns;
    struct tally *tally = &ledger_of(runner, job)->tallies[procedure];
    if (!tally->first_ns)
        tally->first_ns = job->intended_ns;
    job_move(runner, phone, JOB_UNDER_WAY);
    ran_start(runner->ran, phone, procedure);
}

static enum procedure choose_handover(const struct runner *runner, uint32_t phone,
                                      enum procedure drawn)
{
    bool s1 = runner->config.handover == HANDOVER_S1;
    if (runner->config.handover == HANDOVER_BOTH)
        s1 = runner->config.scenario->mixed ? drawn == PROCEDURE_S1_HANDOVER
                                            : (phone + runner->jobs[phone].cycles_done) % 2;
    return s1 ? PROCEDURE_S1_HANDOVER : PROCEDURE_X2_HANDOVER;
}

/* What a step of a script means for this phone, now. */
static enum procedure interpret(struct runner *runner, uint32_t index, enum procedure step)
{
    const struct phone *phone = &runner->ran->phones[index];
    if (step == PROCEDURE_X2_HANDOVER || step == PROCEDURE_S1_HANDOVER)
        return choose_handover(runner, index, step);
    if (step == PROCEDURE_BEARER_CREATE)
        return phone_next_bearer_change(phone);
    if (step != PROCEDURE_PAGING || phone->pageable || !phone_registered(phone))
        return step;
    runner->results.paging_replaced = true;
    return PROCEDURE_SERVICE;
}

static void finish_script(struct runner *runner, uint32_t phone, uint64_t now_ns)
{
    const struct runner_config *config = &runner->config;
    struct job *job = &runner->jobs[phone];
    enum job_state next = JOB_RESTING;
    job->in_script = false;
    runner->scripts_done++;
    if (runner->phase == RUNNER_MEASURING) {
        runner->results.cycles.completed++;
        runner->results.cycles.last_ns = now_ns;
        if (config->scenario->mixed)
            next = JOB_POOLED;
        else if (++job->cycles_done < config->cycles || config->duration_ns)
            next = JOB_READY;
    }
    job_move(runner, phone, next);
}

/* Order holds only within an association, and Open5GS handles Attach Complete's ESM part late. */
static bool could_overtake(const struct ran_ue *ue, enum procedure next)
{
    bool needs_bearer = next == PROCEDURE_S1_HANDOVER || next == PROCEDURE_BEARER_CREATE;
    bool changes_association = next == PROCEDURE_X2_HANDOVER || next == PROCEDURE_MOBILITY_TAU;
    return changes_association || (needs_bearer && ue->procedure == PROCEDURE_ATTACH);
}

/* Time alone is not enough: a process that lost the CPU may still hold the last message. */
static bool must_dwell(const struct runner *runner, uint32_t phone, uint64_t now_ns)
{
    uint64_t finished_ns = runner->jobs[phone].finished_ns;
    return runner->config.dwell_ns && runner->ran->ues[phone].unconfirmed &&
           (now_ns < finished_ns + runner->config.dwell_ns || runner->sent_ns <= finished_ns);
}

static void approach(struct runner *runner, uint32_t phone, enum procedure wanted, uint64_t now_ns)
{
    struct job *job = &runner->jobs[phone];
    enum procedure procedure = ran_next_towards(runner->ran, phone, wanted);
    if (could_overtake(&runner->ran->ues[phone], procedure) && must_dwell(runner, phone, now_ns))
        wait_until(runner, phone, JOB_DWELLING,
                   max_size(job->finished_ns + runner->config.dwell_ns, now_ns + 1));
    else if (!ran_bars(runner->ran, phone, procedure))
        start(runner, phone, procedure, procedure == wanted, now_ns);
    else if (runner->config.retry || now_ns < job->intended_ns + runner->config.timeout_ns)
        wait_until(runner, phone, JOB_HELD_BACK, now_ns + BARRED_WAIT_NS);
    else
        job_fail(runner, &(struct ran_event){phone, .failure = FAILURE_BARRED}, now_ns);
}

/* Goes on with the first step from the job's own that the phone has a use for. */
static void continue_script(struct runner *runner, uint32_t phone, uint64_t now_ns)
{
    struct job *job = &runner->jobs[phone];
    const struct script *script = runner_script(runner);
    for (; job->step < script->steps; job->step++) {
        enum procedure step = script->procedures[job->step];
        bool drawn = step == PROCEDURE_COUNT;
        enum procedure wanted = interpret(runner, phone, drawn ? job->drawn : step);
        if (drawn || ran_has_use_for(runner->ran, phone, wanted)) {
            approach(runner, phone, wanted, now_ns);
            return;
        }
    }
    finish_script(runner, phone, now_ns);
}

void job_begin_script(struct runner *runner, uint32_t phone, uint64_t intended_ns, uint64_t now_ns)
{
    struct job *job = &runner->jobs[phone];
    job->step = 0;
    job->in_script = true;
    job->intended_ns = intended_ns;
    continue_script(runner, phone, now_ns);
}

static void go_on(struct runner *runner, uint32_t phone, uint64_t now_ns)
{
    struct job *job = &runner->jobs[phone];
    if (job->in_script)
        continue_script(runner, phone, now_ns);
    else
        job_move(runner, phone, job->resume_state);
}

void job_wake(struct runner *runner, uint32_t phone, uint64_t now_ns)
{
    struct job *job = &runner->jobs[phone];
    /* Being held back is the network's doing and counts as latency. Dwelling is ours. */
    if (job->state == JOB_DWELLING)
        job->intended_ns = now_ns;
    if (!is_waiting(job))
        return;
    if (job->in_script || phone_registered(&runner->ran->phones[phone])) {
        go_on(runner, phone, now_ns);
        return;
    }
    /* The network detached it between scripts, with "re-attach required". */
    job->intended_ns = now_ns;
    start(runner, phone, PROCEDURE_ATTACH, false, now_ns);
}

/* Returns whether it was between scripts. */
static bool note_where_to_resume(struct job *job)
{
    bool free = job->state == JOB_RESTING || job->state == JOB_READY || job->state == JOB_POOLED;
    if (free)
        job->resume_state = job->state;
    return free;
}

static void retry(struct runner *runner, const struct ran_event *event, uint64_t now_ns)
{
    struct job *job = &runner->jobs[event->phone];
    runner->results.retries[event->failure]++;
    job->retries++;
    note_where_to_resume(job);
    ran_abandon(runner->ran, event->phone);
    if (!is_waiting(job))
        wait_until(runner, event->phone, JOB_HELD_BACK,
                   now_ns + max_size(event->back_off_s * NS_PER_SECOND, MIN_BACK_OFF_NS));
}

void job_fail(struct runner *runner, const struct ran_event *event, uint64_t now_ns)
{
    struct job *job = &runner->jobs[event->phone];
    if (job->state == JOB_FAILED)
        return;
    if (event->may_retry && runner->config.retry && job->retries < MAX_RETRIES) {
        retry(runner, event, now_ns);
        return;
    }
    runner_count_phone_failure(runner, runner->ran->phones[event->phone].imsi, event->failure,
                               event->cause);
    if (job->state == JOB_UNDER_WAY) {
        struct tally *tally = &ledger_of(runner, job)->tallies[job->procedure];
        tally->failed++;
        tally->last_ns = now_ns;
        if (runner->phase == RUNNER_MEASURING)
            runner->results.cycles.last_ns = now_ns;
    }
    job_move(runner, event->phone, JOB_FAILED);
    ran_abandon(runner->ran, event->phone);
}

void job_handle(struct runner *runner, const struct ran_event *event, uint64_t now_ns)
{
    struct job *job = &runner->jobs[event->phone];
    if (event->paged && runner->phase != RUNNER_FINISHED && note_where_to_resume(job)) {
        job->intended_ns = now_ns;
        start(runner, event->phone, PROCEDURE_PAGING, false, now_ns);
    }
    if (job->state != JOB_UNDER_WAY)
        return;

    struct ledger *ledger = ledger_of(runner, job);
    if (event->answered) {
        histogram_record(&ledger->latency[job->procedure], now_ns - job->intended_ns);
        if (job->on_script && at_measured_step(runner, job))
            histogram_record(&runner->results.latency, now_ns - job->intended_ns);
    }
    if (event->lingers) {
        runner->lingering += !job->lingers;
        job->lingers = true;
    }
    if (event->finished) {
        ledger->tallies[job->procedure].completed++;
        ledger->tallies[job->procedure].last_ns = now_ns;
        job->intended_ns = job->finished_ns = now_ns;
        job->step += job->on_script;
        job->retries = job->on_script ? 0 : job->retries;
        go_on(runner, event->phone, now_ns);
    }
}
