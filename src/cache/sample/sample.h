/*
 * Choosing the few requests that hot keys and the hit-ratio curve learn from.
 *
 * Hot keys want a fair share of all requests, so each worker counts down to its next. The curve
 * wants every request for a fair share of the keys, so it takes a range of hashes. A request that
 * neither wants pays for a subtraction and two comparisons, on its worker's own memory.
 */
#pragma once

#include "base/compiler.h"
#include "cache/cache.h"

/* A long value counts as many requests, or a large but rare one would never be seen. */
#define SAMPLE_BYTES_PER_REQUEST 256
#define SAMPLE_REGULARS 8

/* A worker's own. It starts as zeros. */
struct sampler {
    int32_t countdown;
    uint32_t hash_bound; /* the curve's, as of the last sample for hot keys */

    uint32_t interval;      /* the countdown's mean */
    uint32_t samples_since; /* it was adjusted */
    int64_t adjusted_ms;
    uint64_t samples;
    uint64_t random;
    /* The keys that it took to the curve last, and how often in that millisecond. */
    struct regular {
        uint64_t hash;
        uint32_t ms;
        uint32_t visits;
    } regulars[SAMPLE_REGULARS];
};

enum sample_kind {
    SAMPLE_READ,
    SAMPLE_CHANGE,
    SAMPLE_NO_EFFECT,
};

/* The expiry of an item that is not there. */
#define SAMPLE_ABSENT CACHE_NOW

/* The tables that all workers fill. Returns NULL, with errno set, on failure. */
struct samples *samples_open(void);
void samples_close(struct samples *samples);
void samples_reset(struct cache *cache);

/* These may be called under an item lock. `expiry` is the item's, after the request. */
SELDOM_CALLED void sample_take(struct cache_worker *worker, const struct cache_key *key,
                               enum sample_kind kind, cache_expiry expiry, size_t bytes);
void sample_for_curve(struct cache_worker *worker, uint64_t hash, enum sample_kind kind,
                      cache_expiry expiry);

static inline bool sampler_follows(const struct sampler *sampler, uint64_t hash)
{
    return unlikely((uint32_t)hash < sampler->hash_bound);
}

static inline int32_t sample_cost(size_t bytes)
{
    return (int32_t)(1 + bytes / SAMPLE_BYTES_PER_REQUEST);
}
