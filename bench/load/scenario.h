/* What each phone does in a run. */
#pragma once

#include "bench/load/model/outcome.h"

#define SCRIPT_MAX_STEPS 4

/* Procedures that a phone runs in order, leaving out any whose result it has already. */
struct script {
    uint8_t steps;
    uint8_t procedures[SCRIPT_MAX_STEPS]; /* enum procedure */
};

#define SCRIPT(...)                                                                                \
    {                                                                                              \
        sizeof((uint8_t[]){__VA_ARGS__}),                                                          \
        {                                                                                          \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

struct scenario {
    const char *name;
    const char *summary;
    enum procedure measured;
    struct script prepare; /* every phone has finished this before the clock starts */
    struct script cycle;   /* in a mix, PROCEDURE_COUNT stands for the one that was drawn */
    bool mixed;            /* each cycle draws a procedure and a phone */
    bool hands_over;       /* so it needs two eNBs */
    uint8_t paged_one_in;  /* as in struct phone_profile */
};

extern const struct scenario scenarios[];
extern const size_t scenario_count;

/* NULL if there is none. */
const struct scenario *scenario_find(const char *name);
