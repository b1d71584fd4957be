/* The memory limit, and what is charged to it from outside. */
#include "cache/admin.h"
#include "cache/upkeep/page_limit.h"

size_t cache_memory_limit(const struct cache *cache)
{
    return budget_limit(&cache->budget);
}

bool cache_set_memory_limit(struct cache *cache, size_t bytes)
{
    if (bytes < CACHE_MEMORY_MIN || bytes > cache->config.memory_reach ||
        !page_limit_set_budget(cache, bytes))
        return false;
    background_wake(&cache->maintainer_thread);
    return true;
}

bool cache_lock_memory(struct cache *cache)
{
    if (!pages_lock_in_memory(&cache->pages))
        return false;
    /* It holds nothing of a client's, and is used too often to be swapped out first. */
    index_lock_in_memory(&cache->index);
    return true;
}

bool cache_charge(struct cache_worker *worker, size_t bytes)
{
    return page_limit_charge(worker, bytes);
}

void cache_refund(struct cache *cache, size_t bytes)
{
    budget_refund(&cache->budget, bytes);
}
