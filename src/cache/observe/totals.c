/* Summing the workers' counters. */
#include "cache/observe/totals.h"

#include <stdlib.h>

struct totals *totals_new(void)
{
    return calloc(1, sizeof(struct totals));
}

static struct cache_counters sum_counters(const struct cache *cache, unsigned class_id)
{
    struct cache_counters sum = {0};
    FOR_EACH_WORKER(worker, cache) {
#define X(name, help) sum.name += counter_read(&worker->counters[class_id].name);
        CACHE_COUNTERS(X)
#undef X
    }
    return sum;
}

void totals_reset(struct cache *cache)
{
    lock_take(&cache->totals->lock, RANK_LEAF);
    for (unsigned class_id = 0; class_id < CACHE_CLASSES; class_id++)
        cache->totals->at_reset[class_id] = sum_counters(cache, class_id);
    lock_release(&cache->totals->lock, RANK_LEAF);
}

/* One worker may be seen to unlink an item before another is seen to link it. */
static uint64_t not_negative(uint64_t sum)
{
    return sum > INT64_MAX ? 0 : sum;
}

static void read_sizes(const struct cache *cache, unsigned class_id, struct cache_class_stats *out)
{
    FOR_EACH_WORKER(worker, cache) {
        out->items += counter_read(&worker->counters[class_id].items);
        out->bytes += counter_read(&worker->counters[class_id].bytes);
    }
    out->items = not_negative(out->items);
    out->bytes = not_negative(out->bytes);
}

void totals_read(struct cache *cache, struct cache_stats *stats)
{
    lock_take(&cache->totals->lock, RANK_LEAF);
    for (unsigned class_id = 0; class_id < CACHE_CLASSES; class_id++) {
        struct cache_counters *counters = &stats->classes[class_id].counters;
        *counters = sum_counters(cache, class_id);
#define X(name, help)                                         \
    counters->name -= cache->totals->at_reset[class_id].name; \
    stats->total.name += counters->name;
        CACHE_COUNTERS(X)
#undef X
        read_sizes(cache, class_id, &stats->classes[class_id]);
    }
    lock_release(&cache->totals->lock, RANK_LEAF);
}
