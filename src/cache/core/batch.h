/* A batch reads the clock and the settings once, and hands back at its end all that it borrowed. */
#pragma once

#include "cache/core/allocate.h"
#include "cache/core/queueing.h"

static inline void batch_begin(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    assert(!load_relaxed(&worker->in_batch));
    store_relaxed(&worker->in_batch, true);
    worker->now_ms = time_advance(&cache->time);
    worker->batches_since_store++;
    worker->now = expiry_from_ms(worker->now_ms);
    worker->observed = load_relaxed(&cache->settings.observed);

    unsigned version = cache->settings.version;
    if (unlikely(version != worker->tuning_version)) {
        worker->tuning_version = version;
        worker->tuning = settings_tuning(&cache->settings);
        worker->home = &cache->arenas[worker->ordinal % cache->settings.arenas_in_use];
    }
}

/* Hands back what the batch has borrowed or put off, so that other threads can get at it. */
static inline void batch_settle(struct cache_worker *worker)
{
    if (worker->push_count > 0)
        flush_pushes(worker);
    if (worker->stocked_arenas)
        magazines_return(worker);
}

static inline void batch_end(struct cache_worker *worker)
{
    batch_settle(worker);
    store_relaxed(&worker->in_batch, false);
}
