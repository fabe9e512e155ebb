/* Takes every phone through a scenario and keeps the score. Time comes in; there is no I/O. */
#pragma once

#include "bench/load/model/ran.h"
#include "bench/load/pacer.h"
#include "bench/load/scenario.h"
#include "lib/base/histogram.h"

struct runner_config {
    const struct scenario *scenario;
    uint32_t cycles;
    uint32_t concurrency;
    double rate; /* of cycles; 0 for a closed loop. Preparation is always a closed loop. */
    uint64_t timeout_ns;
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
    uint8_t cause; /* the EMM cause of a reject; otherwise 0 */
};

struct results {
    struct tally cycles; /* a phone fails at most once, and then does no more */
    struct tally procedures[PROCEDURE_COUNT];
    struct histogram latency[PROCEDURE_COUNT];
    uint64_t failures[FAILURE_COUNT];
    struct first_failure first_failures[FAILURE_COUNT];
};

enum runner_phase {
    RUNNER_PREPARING,
    RUNNER_MEASURING,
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
    uint32_t prepared;
    struct results results;
};

/* False without memory. */
bool runner_init(struct runner *runner, const struct runner_config *config, struct ran *ran);
void runner_free(struct runner *runner);

/* Fails what is overdue and starts a burst of what is due. Returns when to call again. */
uint64_t runner_advance(struct runner *runner, uint64_t now_ns);
/* Takes what ran_receive returned about a phone. */
void runner_handle(struct runner *runner, const struct ran_event *event, uint64_t now_ns);
/* Fails the eNB's phones that still had work to do. Counts one failure even if there are none. */
void runner_lose_enb(struct runner *runner, uint32_t enb, uint64_t now_ns);
/* Counts a failure that belongs to no phone. */
void runner_count_failure(struct runner *runner, enum failure failure);
/* For a run that cannot start. */
void runner_fail_all(struct runner *runner, enum failure failure);
