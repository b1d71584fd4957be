/* What the engine's operations call, to offer each request to the samples: see sample.h. */
#pragma once

#include "cache/engine.h"

/* For a change that is part of a request which has been offered already. */
static ALWAYS_INLINE void sample_expiry(struct cache_worker *worker, uint64_t hash,
                                        cache_expiry expiry)
{
    if (sampler_follows(&worker->sampler, hash))
        sample_for_curve(worker, hash, SAMPLE_CHANGE, expiry);
}

static ALWAYS_INLINE void sample_request(struct cache_worker *worker, const struct cache_key *key,
                                         enum sample_kind kind, cache_expiry expiry, size_t bytes)
{
    worker->sampler.countdown -= sample_cost(bytes);
    if (unlikely(worker->sampler.countdown <= 0) || sampler_follows(&worker->sampler, key->hash))
        sample_take(worker, key, kind, expiry, bytes);
}

static ALWAYS_INLINE void sample_read(struct cache_worker *worker, const struct cache_key *key,
                                      unsigned access, cache_expiry expiry, size_t bytes)
{
    bool counted = access & (CACHE_COUNT_GET | CACHE_COUNT_TOUCH);
    sample_request(worker, key, counted ? SAMPLE_READ : SAMPLE_NO_EFFECT, expiry, bytes);
}

static ALWAYS_INLINE void sample_change(struct cache_worker *worker, const struct cache_key *key,
                                        enum cache_status status, cache_expiry expiry, size_t bytes)
{
    sample_request(worker, key, status == CACHE_OK ? SAMPLE_CHANGE : SAMPLE_NO_EFFECT, expiry,
                   bytes);
}
