/* The list of a cache's workers. */
#include "cache/core/worker.h"

#include "base/region.h"

static size_t worker_size(const struct cache *cache)
{
    return sizeof(struct cache_worker) + cache->arena_count * sizeof(struct arena_stock);
}

struct cache_worker *worker_open(struct cache *cache, void *context)
{
    struct cache_worker *worker = cache->workers;
    while (worker && atomic_exchange(&worker->open, true))
        worker = worker->next;

    if (!worker) {
        worker = zeroes_map(worker_size(cache));
        if (!worker)
            return NULL;
        worker->cache = cache;
        worker->home = cache->arenas;
        worker->open = true;
        worker->next = cache->workers;
        do
            worker->ordinal = worker->next ? worker->next->ordinal + 1 : 0;
        while (!atomic_compare_exchange_weak(&cache->workers, &worker->next, worker));
    }
    worker->context = context;
    return worker;
}

void worker_close(struct cache_worker *worker)
{
    worker->open = false;
}

void workers_destroy(struct cache *cache)
{
    while (cache->workers) {
        struct cache_worker *worker = cache->workers;
        cache->workers = worker->next;
        zeroes_unmap(worker, worker_size(cache));
    }
}
