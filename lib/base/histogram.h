/* A log-linear histogram of nanoseconds, with one writer. */
#pragma once

#include "lib/base/counter.h"

/* 32 buckets for each power of two: a percentile reads at most 3.2% high. */
#define HISTOGRAM_SUB_BITS 5
/* Values of 2^40 ns (18 minutes) and more share the last bucket. */
#define HISTOGRAM_VALUE_BITS 40
#define HISTOGRAM_BUCKETS ((HISTOGRAM_VALUE_BITS - HISTOGRAM_SUB_BITS + 1) << HISTOGRAM_SUB_BITS)

struct histogram {
    uint64_t count;
    uint64_t sum;
    uint64_t max;
    uint64_t buckets[HISTOGRAM_BUCKETS];
};

static inline unsigned histogram_bucket(uint64_t ns)
{
    if (ns >> HISTOGRAM_VALUE_BITS)
        return HISTOGRAM_BUCKETS - 1;
    unsigned shift = 63 - __builtin_clzll(ns | 1U << HISTOGRAM_SUB_BITS) - HISTOGRAM_SUB_BITS;
    return (shift << HISTOGRAM_SUB_BITS) + (unsigned)(ns >> shift);
}

static inline void histogram_record(struct histogram *histogram, uint64_t ns)
{
    counter_add(&histogram->buckets[histogram_bucket(ns)], 1);
    counter_add(&histogram->count, 1);
    counter_add(&histogram->sum, ns);
    if (ns > histogram->max)
        counter_set(&histogram->max, ns);
}

/* Adds `part`, which its writer may be changing, to `total`, which is the caller's own. */
void histogram_merge(struct histogram *total, const struct histogram *part);
/* The least value that `percent` of the samples do not exceed; 0 when there are none. */
uint64_t histogram_percentile(const struct histogram *histogram, double percent);
