/* The running totals of linked items: by class, by size, and in TEMP. */
#pragma once

#include "cache/core/worker.h"

/* Adds a linked item to the gauges (`sign` is 1), or takes it out of them (-1). */
static ALWAYS_INLINE void gauges_account(struct cache_worker *worker, struct chunk chunk, int sign)
{
    struct cache *cache = worker->cache;
    struct worker_counters *counters = &worker->counters[item_class(chunk)];
    uint64_t size = item_size(chunk.item);
    counter_add(&counters->items, (uint64_t)sign);
    counter_add(&counters->bytes, (uint64_t)sign * size);
    if (unlikely(chunk.item->queue == CACHE_TEMP))
        cache->temp_bytes += (uint64_t)sign * MAX(size, chunk.size);
    if (unlikely(cache->size_counts))
        cache->size_counts[MIN((size + CACHE_SIZE_STEP - 1) / CACHE_SIZE_STEP,
                               CACHE_SIZE_BUCKETS - 1)] += (uint32_t)sign;
}

/* Rule L11: whether TEMP, with so many more bytes, is within its share and a margin in percent. */
static inline bool temp_is_within_share(const struct cache_worker *worker, size_t more,
                                        unsigned margin)
{
    const struct cache *cache = worker->cache;
    unsigned percent = worker->tuning.temp_lru_pct;
    return percent >= 100 || load_relaxed(&cache->temp_bytes) + more <=
                                 budget_limit(&cache->budget) / 100 * (percent + margin);
}
