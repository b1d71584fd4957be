/* The running totals of linked items: by class, by size, and in TEMP. */
#pragma once

#include <stdlib.h>

#include "cache/core/worker.h"

/* An arena passes its changes to TEMP on to the cache's total once they come to this much. */
#define TEMP_UNPUBLISHED_MAX (64 * 1024)

static inline void gauges_account_temp(struct cache_worker *worker, int64_t bytes)
{
    _Atomic int64_t *unpublished = &worker->home->temp_unpublished;
    if (llabs(atomic_fetch_add(unpublished, bytes) + bytes) > TEMP_UNPUBLISHED_MAX)
        worker->cache->temp_bytes += atomic_exchange(unpublished, 0);
}

/* Adds a linked item to the gauges (`sign` is 1), or takes it out of them (-1). */
static ALWAYS_INLINE void gauges_account(struct cache_worker *worker, struct chunk chunk, int sign)
{
    struct worker_counters *counters = &worker->counters[item_class(chunk)];
    uint64_t size = item_size(chunk.item);
    counter_add(&counters->items, (uint64_t)sign);
    counter_add(&counters->bytes, (uint64_t)sign * size);
    if (unlikely(chunk.item->queue == CACHE_TEMP))
        gauges_account_temp(worker, sign * (int64_t)MAX(size, chunk.size));
    if (unlikely(worker->home->size_counts))
        worker->home->size_counts[MIN((size + CACHE_SIZE_STEP - 1) / CACHE_SIZE_STEP,
                                      CACHE_SIZE_BUCKETS - 1)] += (uint32_t)sign;
}

/* Rule L11: whether TEMP, with so many more bytes, is within its share and a margin in percent. */
static inline bool temp_is_within_share(const struct cache_worker *worker, size_t more,
                                        unsigned margin)
{
    const struct cache *cache = worker->cache;
    unsigned percent = worker->tuning.temp_lru_pct;
    int64_t bytes =
        load_relaxed(&cache->temp_bytes) + load_relaxed(&worker->home->temp_unpublished);
    return percent >= 100 || bytes + (int64_t)more <=
                                 (int64_t)(budget_limit(&cache->budget) / 100 * (percent + margin));
}
