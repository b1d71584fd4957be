/* Workers and their batches, as the engine's callers see them. */
#include "cache/core/batch.h"
#include "cache/observe/samples.h"
#include "cache/upkeep/bumps.h"
#include "cache/upkeep/maintainer.h"
#include "cache/upkeep/page_limit.h"

struct cache_worker *cache_worker_open(struct cache *cache, void *context)
{
    return worker_open(cache, context);
}

void cache_worker_close(struct cache_worker *worker)
{
    if (worker)
        worker_close(worker);
}

void cache_batch_begin(struct cache_worker *worker)
{
    batch_begin(worker);
}

/* Requests leave upkeep behind them. It is done, or passed on, once they hold no lock. */
void cache_batch_end(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    if (unlikely(worker->grew_index)) {
        worker->grew_index = false;
        page_limit_step(worker);
        background_wake(&cache->maintainer_thread);
    }
    if (worker->bumped) {
        worker->bumped = false;
        if (worker->tuning.lru_mode == CACHE_LRU_FLAT)
            bumps_drain(worker, worker);
        else
            maintainer_nudge(cache);
    }
    if (worker->push_count >= RUN_MAX / 2)
        maintainer_nudge(cache);
    samples_end_batch(worker);
    batch_end(worker);
}
