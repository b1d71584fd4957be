/* Changing a running cache's settings, and directing its background work. */
#include "cache/admin.h"
#include "cache/upkeep/crawler.h"
#include "cache/upkeep/maintainer.h"

struct cache_tuning cache_tuning(struct cache *cache)
{
    return settings_tuning(&cache->settings);
}

bool cache_tune(struct cache *cache, const struct cache_tuning *tuning)
{
    if (!cache->config.maintainer && tuning->lru_mode != CACHE_LRU_FLAT)
        return false;
    settings_tune(&cache->settings, tuning);
    background_wake(&cache->maintainer_thread);
    background_wake(&cache->tier.thread);
    return true;
}

void cache_observe(struct cache *cache, unsigned kinds)
{
    kinds = cache->config.observer ? kinds : 0;
    cache->settings.observed &= kinds | OBSERVED_FOR_WARMING;
    cache->settings.observed |= kinds;
}

bool cache_request_crawl(struct cache *cache, uint64_t classes)
{
    if (!crawler_request(cache->crawler, classes))
        return false;
    background_wake(&cache->crawler_thread);
    return true;
}

void cache_pause(struct cache *cache)
{
    background_pause(&cache->maintainer_thread);
    background_pause(&cache->crawler_thread);
    background_pause(&cache->tier.thread);
}

void cache_resume(struct cache *cache)
{
    background_resume(&cache->tier.thread);
    background_resume(&cache->crawler_thread);
    background_resume(&cache->maintainer_thread);
}

bool cache_step_maintainer(struct cache_worker *worker)
{
    return maintainer_step(worker);
}

bool cache_step_crawler(struct cache_worker *worker)
{
    return crawler_step(worker);
}
