/* Weighing the classes of keys against those of values. */
#include "cache/upkeep/shares.h"

#define KEYS_SHARE (7.0 / 8)
/* Beside its value, a store may need a page for its header, one for a stub, and one to compact. */
#define STORE_OVERHEAD (3 * SLAB_PAGE_SIZE)

uint64_t shares_value_classes(const struct cache *cache, const struct cache_tuning *tuning)
{
    unsigned first = tuning->flash_item_size > CHUNK_MAX
                         ? LARGE_CLASS
                         : class_fitting(&cache->pages.classes, MAX(tuning->flash_item_size, 1));
    unsigned above_stubs = load_relaxed(&cache->tier.stub_class_max) + 1;
    return ~(bit(MAX(first, above_stubs)) - 1);
}

uint64_t shares_bytes(const struct cache *cache, uint64_t classes)
{
    uint64_t bytes = 0;
    FOR_EACH_ARENA(arena, cache) {
        for (uint64_t rest = slabs_present(&arena->slabs) & classes; rest;) {
            const struct lru *lru = &arena->lrus[bit_pop(&rest)];
            bytes += lru_weight(lru) * lru->chunk_size;
        }
    }
    return bytes;
}

static double keys_share(const struct cache *cache)
{
    return KEYS_SHARE * (double)(pages_limit(&cache->pages) * SLAB_PAGE_SIZE);
}

double shares_key_pressure(const struct cache *cache, const struct cache_tuning *tuning)
{
    return (double)shares_bytes(cache, ~shares_value_classes(cache, tuning)) / keys_share(cache);
}

static double keys_overdraft(const struct cache *cache)
{
    if (!load_relaxed(&cache->tier.is_overdrawn))
        return 0;
    size_t stores = cache->config.workers * (cache->config.item_size_max + STORE_OVERHEAD);
    return MIN((double)stores, keys_share(cache) / 4);
}

uint64_t shares_victims(const struct cache_worker *worker)
{
    const struct cache *cache = worker->cache;
    /* With a disk that takes nothing, stubs must not keep new values out for ever. */
    if (likely(!cache->tier.flash) || load_relaxed(&cache->tier.is_failing))
        return UINT64_MAX;
    uint64_t values = shares_value_classes(cache, &worker->tuning);
    double keys = (double)shares_bytes(cache, ~values);
    return keys < keys_share(cache) - keys_overdraft(cache) ? values : ~values;
}
