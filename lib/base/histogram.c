#include "lib/base/histogram.h"

void histogram_merge(struct histogram *total, const struct histogram *part)
{
    /* Count from the buckets: the writer's own count may be ahead of them. */
    for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++) {
        uint64_t samples = counter_read(&part->buckets[i]);
        total->buckets[i] += samples;
        total->count += samples;
    }
    total->sum += counter_read(&part->sum);
    uint64_t max = counter_read(&part->max);
    if (max > total->max)
        total->max = max;
}

static uint64_t bucket_top(unsigned bucket)
{
    unsigned group = bucket >> HISTOGRAM_SUB_BITS;
    unsigned shift = group > 0 ? group - 1 : 0;
    return ((uint64_t)(bucket - (shift << HISTOGRAM_SUB_BITS) + 1) << shift) - 1;
}

uint64_t histogram_percentile(const struct histogram *histogram, double percent)
{
    double rank = (double)histogram->count * percent / 100;
    uint64_t seen = 0;
    for (unsigned i = 0; i < HISTOGRAM_BUCKETS - 1; i++) {
        seen += histogram->buckets[i];
        if (seen > 0 && (double)seen >= rank)
            return bucket_top(i) < histogram->max ? bucket_top(i) : histogram->max;
    }
    return histogram->max;
}
