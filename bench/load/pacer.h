/* Decides when the next job starts, and from when its latency counts. */
#pragma once

#include "lib/base/clock.h"

/*
 * With a rate the loop is open: job n is due at start + n / rate whatever became of the others, and
 * its latency counts from then, so a stall shows in every job that it delayed. Otherwise the loop
 * is closed: a job is due whenever fewer than `concurrency` are under way.
 */
struct pacer {
    double rate;
    uint32_t concurrency;
    uint64_t start_ns;
    uint64_t started;
};

/* When the next job is due: in the past if it is late, UINT64_MAX if another must end first. */
static inline uint64_t pacer_due(const struct pacer *pacer, uint32_t under_way, uint64_t now_ns)
{
    if (pacer->rate > 0)
        return pacer->start_ns + (uint64_t)((double)pacer->started * NS_PER_SECOND / pacer->rate);
    return under_way < pacer->concurrency ? now_ns : UINT64_MAX;
}
