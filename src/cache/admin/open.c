/* Opening a cache, starting its threads, and closing it. */
#include <errno.h>
#include <stdlib.h>

#include "cache/observe/samples.h"
#include "cache/observe/totals.h"
#include "cache/tier/spiller.h"
#include "cache/upkeep/crawler.h"
#include "cache/upkeep/maintainer.h"
#include "cache/upkeep/page_limit.h"

#define SIZE_COUNTS_BYTES (CACHE_SIZE_BUCKETS * sizeof(uint32_t))

struct cache_config cache_config_default(void)
{
    return (struct cache_config){
        .memory_limit = 64 * MIB,
        .memory_reach = CACHE_MEMORY_MAX,
        .item_size_max = MIB,
        .workers = 1,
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
        .tuning.flash_item_size = 512,
        .tuning.flash_item_age = UINT32_MAX,
        .tuning.flash_recache_rate = 2000,
    };
}

static bool init_arenas(struct cache *cache)
{
    const struct cache_config *config = &cache->config;
    unsigned count = arenas_for(config, config->memory_reach);
    cache->arenas = zeroes_map(count * sizeof(struct arena));
    if (!cache->arenas)
        return false;
    cache->arena_count = count;
    settings_use_arenas(&cache->settings, arenas_for(config, config->memory_limit));
    for (unsigned id = 0; id < count; id++) {
        struct arena *arena = &cache->arenas[id];
        arena_init(arena, &cache->pages, id, &cache->arenas[(id + 1) % count]);
        if (config->track_sizes && !(arena->size_counts = zeroes_map(SIZE_COUNTS_BYTES)))
            return false;
    }
    return true;
}

static bool init_parts(struct cache *cache)
{
    const struct cache_config *config = &cache->config;
    if (!pages_init(&cache->pages, config, config->memory_reach) || !init_arenas(cache) ||
        !index_init(&cache->index, &cache->pages, config, config->memory_reach) ||
        !expiry_marks_init(&cache->expiry_marks, &cache->pages) || !page_limit_init(cache))
        return false;
    return (cache->maintainer = maintainer_new()) && (cache->crawler = crawler_new()) &&
           (cache->totals = totals_new()) && (cache->samples = samples_open());
}

static struct cache *open_with_reach(const struct cache_config *config, size_t reach)
{
    struct cache *cache = aligned_alloc(_Alignof(struct cache), sizeof *cache);
    if (!cache)
        return NULL;
    memset(cache, 0, sizeof *cache);
    cache->config = *config;
    cache->config.memory_reach = reach;
    if (!config->maintainer)
        cache->config.tuning.lru_mode = CACHE_LRU_FLAT;
    settings_tune(&cache->settings, &cache->config.tuning);
    budget_set_limit(&cache->budget, config->memory_limit);
    time_init(&cache->time, config->clock);
    background_init(&cache->maintainer_thread);
    background_init(&cache->crawler_thread);
    background_init(&cache->tier.thread);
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

static bool start_spiller(struct cache *cache)
{
    struct cache_worker *worker = worker_open(cache, NULL);
    return worker && background_start(&cache->tier.thread, "spiller", spiller_round, worker);
}

bool cache_start(struct cache *cache)
{
    struct cache_worker *maintainer = worker_open(cache, NULL);
    struct cache_worker *crawler = worker_open(cache, NULL);
    return maintainer && crawler &&
           background_start(&cache->maintainer_thread, "maintainer", maintainer_round,
                            maintainer) &&
           background_start(&cache->crawler_thread, "crawler", crawler_round, crawler) &&
           (!cache->tier.is_started || start_spiller(cache));
}

void cache_close(struct cache *cache)
{
    if (!cache)
        return;
    background_stop(&cache->maintainer_thread);
    background_stop(&cache->crawler_thread);
    background_stop(&cache->tier.thread);
    background_destroy(&cache->tier.thread);
    background_destroy(&cache->maintainer_thread);
    background_destroy(&cache->crawler_thread);
    workers_destroy(cache);
    flash_close(cache->tier.flash);
    free(cache->tier.spiller);
    samples_close(cache->samples);
    free(cache->totals);
    free(cache->crawler);
    free(cache->maintainer);
    free(cache->page_limit);
    expiry_marks_destroy(&cache->expiry_marks);
    exclusions_destroy(&cache->warming.exclusions);
    index_destroy(&cache->index);
    FOR_EACH_ARENA(arena, cache)
        zeroes_unmap((void *)arena->size_counts, SIZE_COUNTS_BYTES);
    zeroes_unmap(cache->arenas, cache->arena_count * sizeof(struct arena));
    pages_destroy(&cache->pages);
    free(cache);
}
