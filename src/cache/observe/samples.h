/* What the operations call, to offer each request to the hot keys and the hit-ratio curve. */
#pragma once

#include "cache/core/worker.h"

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

/* The rest may be called under an item lock. `expiry` is the item's, after the request. */
SELDOM_CALLED void sample_for_hot_keys(struct cache_worker *worker, const struct cache_key *key,
                                       size_t bytes);
SELDOM_CALLED void sample_for_mrc(struct cache_worker *worker, uint64_t hash, enum sample_kind kind,
                                  cache_expiry expiry);

SELDOM_CALLED void samples_hand_in(struct cache_worker *worker);

static inline void samples_end_batch(struct cache_worker *worker)
{
    if (unlikely(worker->sampler.kept_count > 0 || worker->sampler.refit))
        samples_hand_in(worker);
}

/* For a change that is part of a request which has been offered already. */
static ALWAYS_INLINE void sample_expiry(struct cache_worker *worker, uint64_t hash,
                                        cache_expiry expiry)
{
    if (sampler_follows(&worker->sampler, hash))
        sample_for_mrc(worker, hash, SAMPLE_CHANGE, expiry);
}

static ALWAYS_INLINE void sample_request(struct cache_worker *worker, const struct cache_key *key,
                                         enum sample_kind kind, cache_expiry expiry, size_t bytes)
{
    if (sampler_count(&worker->sampler, bytes))
        sample_for_hot_keys(worker, key, bytes);
    if (sampler_follows(&worker->sampler, key->hash))
        sample_for_mrc(worker, key->hash, kind, expiry);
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
