/* Giving a cache its flash tier, and looking at that from outside. */
#include "cache/core/stub.h"
#include "cache/tier/spiller.h"
#include "cache/upkeep/page_limit.h"
#include "cache/upkeep/shares.h"

bool cache_attach_flash(struct cache *cache, struct flash *flash, struct problem *problem)
{
    cache->tier.flash = flash;
    cache->tier.spiller = spiller_new(&cache->config);
    struct cache_worker *worker = worker_open(cache, NULL);
    if (!cache->tier.spiller || !worker)
        return problem_set(problem, "out of memory");
    size_t bytes = flash_memory(flash);
    bool fits = bytes <= budget_limit(&cache->budget) / 2 && page_limit_charge(worker, bytes);
    worker_close(worker);
    return fits ||
           problem_set(problem, "the flash tier needs %zu KiB, which is over half of memory",
                       bytes / KIB);
}

bool cache_start_flash(struct cache *cache, struct problem *problem)
{
    cache->tier.is_started = flash_start(cache->tier.flash, problem);
    return cache->tier.is_started;
}

struct flash *cache_flash(const struct cache *cache)
{
    return cache->tier.flash;
}

bool cache_step_spiller(struct cache_worker *worker)
{
    return spiller_step(worker);
}

bool cache_view_address(const struct cache_worker *worker, const struct cache_view *view,
                        struct flash_address *address)
{
    assert(view->lock);
    const struct item *item = worker_item(worker, view->ref);
    if (item_is_stub(item))
        *address = flash_address_of(worker->cache->tier.flash, stub_place(item));
    return item_is_stub(item);
}

double cache_key_pressure(struct cache *cache)
{
    struct cache_tuning tuning = settings_tuning(&cache->settings);
    double pressure = shares_key_pressure(cache, &tuning);
    return MIN(pressure, 1);
}
