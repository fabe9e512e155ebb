/* Takes every phone through a scenario and keeps the score. Time comes in; there is no I/O. */
#pragma once

#include "bench/load/mix.h"
#include "bench/load/model/ran.h"
#include "bench/load/pacer.h"
#include "bench/load/scenario.h"
#include "bench/load/wait_queue.h"
#include "lib/base/histogram.h"

enum handover_choice {
    HANDOVER_BOTH,
    HANDOVER_X2,
    HANDOVER_S1,
};

struct runner_config {
    const struct scenario *scenario;
    uint32_t cycles;
    uint32_t concurrency;
    double rate; /* of cycles; 0 for a closed loop. Preparation is always a closed loop. */
    uint64_t timeout_ns;
    uint64_t duration_ns; /* in place of `cycles`, unless it is 0 */
    uint64_t dwell_ns;    /* before a message that could overtake the last uplink */
    enum handover_choice handover;
    bool retry;
    bool detach_after;
};

/* How many of something ended, between the start of the first and the end of the last. */
struct tally {
    uint64_t completed;
    uint64_t failed;
    uint64_t first_ns;
    uint64_t last_ns;
};

struct first_failure {
    imsi_t imsi;
    uint8_t cause; /* the EMM or ESM cause of a reject; otherwise 0 */
};

struct ledger {
    struct tally tallies[PROCEDURE_COUNT];
    struct histogram latency[PROCEDURE_COUNT];
};

struct results {
    struct tally cycles;      /* a phone fails at most once, and then does no more */
    struct histogram latency; /* of each cycle's measured procedure */
    struct ledger procedures;
    struct ledger supporting; /* steps that only brought a phone into a state */
    bool paging_replaced;     /* by service requests, as no phone could have itself paged */
    uint64_t retries[FAILURE_COUNT];
    uint64_t failures[FAILURE_COUNT];
    struct first_failure first_failures[FAILURE_COUNT];
};

enum runner_phase {
    RUNNER_PREPARING,
    RUNNER_MEASURING,
    RUNNER_DETACHING,
    RUNNER_FINISHED,
};

/* A list of jobs, linked through their indexes. */
struct job_list {
    uint32_t head;
    uint32_t tail;
    uint32_t count;
};

struct runner {
    struct runner_config config;
    struct ran *ran;
    struct job *jobs; /* one for each phone */
    enum runner_phase phase;
    struct pacer pacer;
    struct job_list ready;
    struct job_list under_way; /* in order of deadline */
    struct wait_queue waiting;
    uint64_t advanced_ns; /* the latest runner_advance; what was queued by then goes out after it */
    uint64_t sent_ns;     /* the one before, so what was queued by then has gone out */
    uint32_t lingering; /* of those under way; counted as busy, they would measure an MME's timer */
    uint32_t dwelling;
    uint32_t held_back;    /* by the network; in a closed loop they count as busy */
    struct mix mix;        /* in a mixed scenario, it has the phones that are free to be drawn */
    uint64_t scripts_done; /* in this phase */
    struct results results;
};

/* False without memory. Call runner_free whatever it returns. */
bool runner_init(struct runner *runner, const struct runner_config *config, struct ran *ran);
void runner_free(struct runner *runner);

/* Fails what is overdue and starts a burst of what is due. Returns when to call again. */
uint64_t runner_advance(struct runner *runner, uint64_t now_ns);
/* Takes what ran_receive returned. */
void runner_handle(struct runner *runner, const struct ran_event *event, uint64_t now_ns);
/* Fails the eNB's phones that still had work to do. Counts one failure even if there are none. */
void runner_lose_enb(struct runner *runner, uint32_t enb, uint64_t now_ns);
/* Counts a failure that belongs to no phone. */
void runner_count_failure(struct runner *runner, enum failure failure);
/* For a run that cannot start. */
void runner_fail_all(struct runner *runner, enum failure failure);
