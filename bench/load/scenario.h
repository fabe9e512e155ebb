/* What each phone does in a run. */
#pragma once

#include "bench/load/model/outcome.h"

#define SCRIPT_MAX_STEPS 3

/* Procedures that a phone runs in order, leaving out any whose result it has already. */
struct script {
    uint8_t steps;
    uint8_t procedures[SCRIPT_MAX_STEPS]; /* enum procedure */
};

struct scenario {
    const char *name;
    const char *summary;
    enum procedure measured;
    struct script prepare; /* every phone has finished this before the clock starts */
    struct script cycle;
};

extern const struct scenario scenarios[];
extern const size_t scenario_count;

/* NULL if there is none. */
const struct scenario *scenario_find(const char *name);
