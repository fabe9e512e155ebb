/* One phone's way through its script: what the files of the runner share. */
#pragma once

#include "bench/load/runner.h"

#define NO_JOB UINT32_MAX

enum job_state {
    JOB_RESTING, /* done with this phase */
    JOB_READY,
    JOB_POOLED, /* free to be drawn for the mix */
    JOB_UNDER_WAY,
    JOB_DWELLING,
    JOB_HELD_BACK, /* by T3346 or an overloaded eNB */
    JOB_FAILED,
};

struct job {
    uint64_t intended_ns; /* latency counts from here */
    uint64_t deadline_ns;
    uint64_t finished_ns; /* its last procedure */
    uint32_t previous;
    uint32_t next;
    uint32_t cycles_done;
    uint8_t state; /* enum job_state */
    uint8_t step;
    uint8_t drawn;     /* the enum procedure that the mix drew for it */
    uint8_t procedure; /* the one under way */
    uint8_t retries;   /* since it last finished a step */
    bool on_script;    /* `procedure` is the step itself, not a way to it */
    bool in_script;    /* if not, the network gave it work; then it returns to `resume_state` */
    bool lingers;      /* as in struct ran_event */
    uint8_t resume_state;
};

/* job.c */

/* Takes the job off its list, and puts it last on that of its new state. */
void job_move(struct runner *runner, uint32_t phone, enum job_state state);
void job_begin_script(struct runner *runner, uint32_t phone, uint64_t intended_ns, uint64_t now_ns);
/* Its wait is over. */
void job_wake(struct runner *runner, uint32_t phone, uint64_t now_ns);
/* Ends it for good, unless the event allows a retry. */
void job_fail(struct runner *runner, const struct ran_event *event, uint64_t now_ns);
void job_handle(struct runner *runner, const struct ran_event *event, uint64_t now_ns);

/* runner.c */

/* NULL if phones have nothing to do in this phase. */
const struct script *runner_script(const struct runner *runner);
void runner_count_phone_failure(struct runner *runner, imsi_t imsi, enum failure failure,
                                uint8_t cause);
