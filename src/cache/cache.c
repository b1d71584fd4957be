/* Opening and closing a cache, and changing its settings. */
#include <errno.h>
#include <stdlib.h>

#include "cache/admin.h"
#include "cache/budget.h"
#include "cache/crawler.h"
#include "cache/maintainer.h"

struct cache_config cache_config_default(void)
{
    return (struct cache_config){
        .memory_limit = 64 * MIB,
        .memory_reach = CACHE_MEMORY_MAX,
        .item_size_max = MIB,
        .hash_expand = true,
        .evict = true,
        .cas = true,
        .maintainer = true,
        .clock = &system_clock,
        .tuning.lru_mode = CACHE_LRU_ADAPTIVE,
        .tuning.hot_lru_pct = 20,
        .tuning.warm_lru_pct = 40,
        .tuning.hot_max_factor = 0.2,
        .tuning.warm_max_factor = 2.0,
        .tuning.temporary_ttl = 61,
        .tuning.temp_lru_pct = 50,
        .tuning.crawler = true,
        .tuning.crawler_sleep_us = 100,
        .tuning.automove = true,
    };
}

static bool init_parts(struct cache *cache)
{
    const struct cache_config *config = &cache->config;
    if (!slabs_init(&cache->slabs, config, config->memory_reach) ||
        !index_init(&cache->index, &cache->slabs, config, config->memory_reach) ||
        !history_init(&cache->history, (size_t)cache->index.rows_max * cache->index.stripe_count *
                                           HISTORY_KEYS_PER_BUCKET) ||
        !crawler_init(&cache->crawler, cache->slabs.page_reach) || !budget_init(cache))
        return false;
    cache->samples = samples_open();
    if (!cache->samples)
        return false;
    if (config->track_sizes)
        cache->size_counts = calloc(CACHE_SIZE_BUCKETS, sizeof *cache->size_counts);
    return !config->track_sizes || cache->size_counts;
}

static struct cache *open_with_reach(const struct cache_config *config, size_t reach)
{
    struct cache *cache = aligned_alloc(_Alignof(struct cache), sizeof *cache);
    if (!cache)
        return NULL;
    memset(cache, 0, sizeof *cache);
    cache->config = *config;
    cache->config.memory_reach = reach;
    cache->tuning = config->tuning;
    if (!config->maintainer)
        cache->tuning.lru_mode = CACHE_LRU_FLAT;
    cache->tuning_version = 1;
    cache->next_cas = 1;
    timeline_init(&cache->timeline, config->clock);
    background_init(&cache->maintainer_thread);
    background_init(&cache->crawler_thread);
    if (init_parts(cache))
        return cache;

    int error = errno;
    cache_close(cache);
    errno = error;
    return NULL;
}

struct cache *cache_open(const struct cache_config *config)
{
    size_t limit = config->memory_limit;
    if (limit < CACHE_MEMORY_MIN || limit > CACHE_MEMORY_MAX ||
        config->item_size_max > CACHE_ITEM_MAX) {
        errno = EINVAL;
        return NULL;
    }
    size_t reach = MIN(MAX(config->memory_reach, limit), CACHE_MEMORY_MAX);
    struct cache *cache = open_with_reach(config, reach);
    /* Where address space is rationed, do without the room to raise the limit. */
    return cache || reach == limit ? cache : open_with_reach(config, limit);
}

bool cache_start(struct cache *cache)
{
    cache->maintainer_worker = cache_worker_open(cache, NULL);
    cache->crawler_worker = cache_worker_open(cache, NULL);
    return cache->maintainer_worker && cache->crawler_worker &&
           background_start(&cache->maintainer_thread, "maintainer", maintainer_round,
                            cache->maintainer_worker) &&
           background_start(&cache->crawler_thread, "crawler", crawler_round,
                            cache->crawler_worker);
}

void cache_close(struct cache *cache)
{
    if (!cache)
        return;
    background_stop(&cache->maintainer_thread);
    background_stop(&cache->crawler_thread);
    background_destroy(&cache->maintainer_thread);
    background_destroy(&cache->crawler_thread);
    workers_destroy(cache);
    samples_close(cache->samples);
    crawler_destroy(&cache->crawler);
    history_destroy(&cache->history);
    index_destroy(&cache->index);
    slabs_destroy(&cache->slabs);
    free((void *)cache->size_counts);
    free(cache);
}

void cache_pause(struct cache *cache)
{
    background_pause(&cache->maintainer_thread);
    background_pause(&cache->crawler_thread);
}

void cache_resume(struct cache *cache)
{
    background_resume(&cache->crawler_thread);
    background_resume(&cache->maintainer_thread);
}

struct cache_tuning cache_tuning(struct cache *cache)
{
    lock_take(&cache->tuning_lock, RANK_LEAF);
    struct cache_tuning tuning = cache->tuning;
    lock_release(&cache->tuning_lock, RANK_LEAF);
    return tuning;
}

bool cache_tune(struct cache *cache, const struct cache_tuning *tuning)
{
    if (!cache->config.maintainer && tuning->lru_mode != CACHE_LRU_FLAT)
        return false;
    lock_take(&cache->tuning_lock, RANK_LEAF);
    cache->tuning = *tuning;
    cache->tuning_version++;
    lock_release(&cache->tuning_lock, RANK_LEAF);
    background_wake(&cache->maintainer_thread);
    return true;
}

void cache_observe(struct cache *cache, unsigned kinds)
{
    cache->observed = cache->config.observer ? kinds : 0;
}
