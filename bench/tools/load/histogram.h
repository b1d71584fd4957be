/* Latencies in nanoseconds, to within 1%: each power of two is split into equal buckets. */
#pragma once

#include <stdint.h>

#define HISTOGRAM_PRECISION_BITS 7

struct histogram {
    uint64_t total;
    uint64_t max;
    uint64_t counts[64 << HISTOGRAM_PRECISION_BITS];
};

void histogram_add(struct histogram *histogram, uint64_t value);
/* The value that `fraction` of the samples do not exceed; 0 if there are none. */
uint64_t histogram_quantile(const struct histogram *histogram, double fraction);
