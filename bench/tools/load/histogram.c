#include "load/histogram.h"

#include <math.h>

#include "base/compiler.h"

#define STEPS ((uint64_t)1 << HISTOGRAM_PRECISION_BITS)

static uint64_t bucket_of(uint64_t value)
{
    uint64_t dropped_bits =
        (uint64_t)(63 - HISTOGRAM_PRECISION_BITS - __builtin_clzll(value | STEPS));
    return dropped_bits * STEPS + (value >> dropped_bits);
}

static uint64_t lowest_in(uint64_t bucket)
{
    uint64_t dropped_bits = MAX(bucket / STEPS, 1) - 1;
    return (bucket - dropped_bits * STEPS) << dropped_bits;
}

void histogram_add(struct histogram *histogram, uint64_t value)
{
    histogram->counts[bucket_of(value)]++;
    histogram->total++;
    histogram->max = MAX(histogram->max, value);
}

uint64_t histogram_quantile(const struct histogram *histogram, double fraction)
{
    uint64_t rank = (uint64_t)ceil(fraction * (double)histogram->total);
    uint64_t bucket = 0;
    for (uint64_t seen = 0; seen < rank; bucket++)
        seen += histogram->counts[bucket];
    return bucket == 0 ? 0 : MIN(lowest_in(bucket) - 1, histogram->max);
}
