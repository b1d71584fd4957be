/*
 * Choosing the few requests that hot keys and the hit-ratio curve learn from.
 *
 * Hot keys want a fair share of all requests, so each worker counts down to its next. The curve
 * wants every request for a fair share of the keys, so it takes a range of hashes. A request that
 * neither wants pays for a subtraction and two comparisons, on its worker's own memory.
 */
#pragma once

#include "cache/sample/miniature.h"

/* A long value counts as many requests, or a large but rare one would never be seen. */
#define SAMPLE_BYTES_PER_REQUEST 256
#define SAMPLE_RECENT_KEYS 8
#define SAMPLES_KEPT_MAX 64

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
    struct recent_key {
        uint64_t hash;
        uint32_t ms;
        uint32_t visits;
    } recent[SAMPLE_RECENT_KEYS];

    /* For the curve, whose lock all workers share, once the batch holds no other. */
    bool refit;
    uint32_t kept_count;
    struct kept_sample {
        struct sampled_request request;
        bool is_read;
    } kept[SAMPLES_KEPT_MAX];
};

static inline int32_t sample_cost(size_t bytes)
{
    return (int32_t)(1 + bytes / SAMPLE_BYTES_PER_REQUEST);
}

/* Counts a request. Returns whether it is the next sample for hot keys. */
static inline bool sampler_count(struct sampler *sampler, size_t bytes)
{
    sampler->countdown -= sample_cost(bytes);
    return unlikely(sampler->countdown <= 0);
}

/* After such a sample. Returns how many requests it stands for. */
double sampler_renew(struct sampler *sampler, size_t bytes, int64_t now_ms);
/* Whether the curve is due to be fitted to the cache again, as it is every few samples. */
bool sampler_should_refit(const struct sampler *sampler);

static inline void sampler_follow(struct sampler *sampler, uint32_t hash_bound)
{
    sampler->hash_bound = hash_bound;
}

/* Whether the key is in the curve's sample. */
static inline bool sampler_follows(const struct sampler *sampler, uint64_t hash)
{
    return unlikely((uint32_t)hash < sampler->hash_bound);
}

/* Counts a request for such a key. Returns whether it has had so many that this one is left out. */
bool sampler_throttles(struct sampler *sampler, uint64_t hash, int64_t now_ms);
