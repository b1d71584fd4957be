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

#include "cache/mrc.h"
#include "cache/sample/miniature.h"

/* Of the real cache, since it opened. */
struct read_totals {
    uint64_t hits;
    uint64_t misses;
};

/* It starts as zeros. The caller locks it. */
struct mrc {
    /* The sample is the keys with a lower half of the hash below this. Read without the lock. */
    _Atomic uint32_t hash_bound;
    double keys_per_sample;
    uint32_t flushes;

    int64_t faded_ms;
    struct read_totals forgotten;
    uint64_t sampled_reads;
    double misses[CACHE_MRC_POINTS]; /* scaled up to all keys */

    struct miniature miniatures[CACHE_MRC_POINTS];
};

static inline uint32_t mrc_hash_bound(const struct mrc *mrc)
{
    return load_relaxed(&mrc->hash_bound);
}

/* Sizes the sample for a cache that can hold so many items. There is no sample until then. */
void mrc_fit(struct mrc *mrc, double capacity);

/* Empties the miniatures if the cache's count of flushes has changed. */
void mrc_follow_flushes(struct mrc *mrc, uint32_t flushes);
void mrc_read(struct mrc *mrc, struct sampled_request request);
void mrc_change(struct mrc *mrc, struct sampled_request request);

/* Old reads count for less and less. */
bool mrc_should_fade(const struct mrc *mrc, int64_t now_ms);
void mrc_fade(struct mrc *mrc, int64_t now_ms, struct read_totals totals);
void mrc_reset_counts(struct mrc *mrc, struct read_totals totals);

void mrc_estimate(const struct mrc *mrc, struct read_totals totals, struct cache_mrc *estimate);
