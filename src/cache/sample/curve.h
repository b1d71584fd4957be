/*
 * The hit ratio at other sizes, from a miniature of each size, the present one among them.
 *
 * All the miniatures follow the same sample of keys. A point on the curve is the real hit ratio,
 * moved by how much more or less its miniature missed than the one of the present size. What they
 * have in common cancels out: first reads, the luck of the sample, and much of where the model
 * departs from the real policy.
 */
#pragma once

#include <stdatomic.h>

#include "cache/insight.h"
#include "cache/sample/miniature.h"

/* Of the real cache, since it opened. */
struct read_totals {
    uint64_t hits;
    uint64_t misses;
};

/* It starts as zeros. The caller locks it. */
struct curve {
    /* The sample is the keys with a lower half of the hash below this. Read without the lock. */
    _Atomic uint32_t hash_bound;
    double keys_per_sample;
    uint32_t flushes;

    int64_t faded_ms;
    struct read_totals forgotten;
    uint64_t sampled_reads;
    double misses[CACHE_CURVE_POINTS]; /* scaled up to all keys */

    struct miniature miniatures[CACHE_CURVE_POINTS];
};

/* Sizes the sample for a cache that can hold so many items. There is no sample until then. */
void curve_fit(struct curve *curve, double capacity);

/* Empties the miniatures if the cache's count of flushes has changed. */
void curve_follow_flushes(struct curve *curve, uint32_t flushes);
void curve_read(struct curve *curve, struct sampled_request request);
void curve_change(struct curve *curve, struct sampled_request request);

/* Old reads count for less and less. */
bool curve_should_fade(const struct curve *curve, int64_t now_ms);
void curve_fade(struct curve *curve, int64_t now_ms, struct read_totals totals);
void curve_reset_counts(struct curve *curve, struct read_totals totals);

void curve_estimate(const struct curve *curve, struct read_totals totals,
                    struct cache_curve *estimate);
