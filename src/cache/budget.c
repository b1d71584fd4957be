#include "cache/budget.h"

#include "cache/admin.h"
#include "cache/crawler.h"
#include "cache/mover.h"
#include "cache/tail.h"

#define PAGES_MIN 8
#define INDEX_SHARE_MAX 8 /* one part in so many */
#define PAGES_PER_STEP 16
#define EVICTED_PER_STEP (8 * PAGES_PER_STEP * SLAB_PAGE_SIZE)
#define PAGES_PER_POPULATE 32
#define PAGES_AHEAD_MAX 256
#define PAGE_COST (SLAB_PAGE_SIZE + sizeof(struct page) + SIGNPOST_BYTES + sizeof(cache_expiry) + 1)

static uint32_t pages_allowed(const struct cache *cache, size_t charged)
{
    size_t limit = cache->budget.limit;
    size_t others = budget_for_index(cache, load_relaxed(&cache->index.rows_backed)) + charged;
    size_t pages = (limit - MIN(others, limit)) / PAGE_COST;
    return (uint32_t)MIN(MAX(pages, PAGES_MIN), cache->slabs.page_reach);
}

/* ---- Under the budget's lock ---- */

static bool set_page_limit(struct cache *cache, uint32_t pages)
{
    return crawler_cover(&cache->crawler, pages) && slabs_set_limit(&cache->slabs, pages);
}

/* Pages that a stalled client keeps from being given back are made up for with others. */
static uint32_t pages_wanted(const struct cache *cache)
{
    uint32_t allowed = pages_allowed(cache, cache->budget.charged);
    return allowed - (cache->config.evict ? MIN(cache->budget.stuck_pages, allowed / 2) : 0);
}

/* Rule L11. The margin is for stores that were admitted at the same moment. */
static bool temp_is_over_share(const struct cache_worker *worker)
{
    const struct cache *cache = worker->cache;
    unsigned percent = worker->tuning.temp_lru_pct;
    return percent < 100 && cache->temp_bytes > cache->budget.limit / 100 * (percent + 10);
}

/* Left alone, TEMP could fill the whole of a lower limit. Returns whether anything went. */
static bool evict_temp_excess(struct cache_worker *worker)
{
    const struct slabs *slabs = &worker->cache->slabs;
    size_t freed = 0;
    for (uint64_t classes = load_relaxed(&slabs->classes_present); classes;) {
        unsigned class_id = class_pop(&classes);
        for (size_t chunks = 1; chunks && freed < EVICTED_PER_STEP && temp_is_over_share(worker);) {
            chunks = tail_evict_temp(worker, class_id);
            freed += chunks * slabs->classes.chunk_size[class_id];
        }
    }
    return freed > 0;
}

/* The bytes of items that can stay: more than fit in `pages`, as the index shrinks with them. */
static size_t bytes_to_keep(const struct cache *cache, size_t occupied, uint32_t pages)
{
    size_t index = budget_for_index(cache, load_relaxed(&cache->index.rows_backed));
    size_t limit = cache->budget.limit;
    size_t charged = cache->budget.charged;
    double share = (double)(limit - MIN(charged, limit)) / (double)(occupied + index);
    return MAX((size_t)((double)occupied * share), pages * SLAB_PAGE_SIZE);
}

/* When much has to go, evicting ahead saves moving items that would go anyway. */
static void evict_excess(struct cache_worker *worker, uint32_t pages)
{
    struct slabs *slabs = &worker->cache->slabs;
    struct slabs_usage usage;
    slabs_usage(slabs, &usage);
    size_t kept = bytes_to_keep(worker->cache, usage.occupied_bytes, pages);
    size_t excess = usage.occupied_bytes - MIN(usage.occupied_bytes, kept);
    for (size_t freed = 0; freed < MIN(excess, EVICTED_PER_STEP);) {
        struct victim victim =
            policy_choose_victim(worker, 0, load_relaxed(&slabs->classes_present));
        size_t chunks = victim.class_id ? tail_evict(worker, victim, RUN_MAX) : 0;
        if (chunks == 0)
            return;
        freed += chunks * slabs->classes.chunk_size[victim.class_id];
    }
}

static void give_back_closed_pages(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    struct slabs *slabs = &cache->slabs;
    for (uint32_t page = load_relaxed(&slabs->top); page > load_relaxed(&slabs->limit); page--)
        if (!mover_vacate(worker, page) && !cache->config.evict)
            break;
    cache->budget.stuck_pages = slabs_discard_closed(slabs);
    cache->budget.populated = MIN(cache->budget.populated, load_relaxed(&slabs->limit));
}

/*
 * The first touch of a huge page can take milliseconds, in a virtual machine above all. So while
 * the cache fills, the pages that it is about to reach are touched for it.
 */
static bool populate_ahead(struct cache *cache)
{
    struct budget *budget = &cache->budget;
    uint32_t top = load_relaxed(&cache->slabs.top);
    uint32_t from = MAX(top, budget->populated);
    uint32_t to = MIN(top + MIN(top / 2, PAGES_AHEAD_MAX), load_relaxed(&cache->slabs.limit));
    if (to < from + PAGES_PER_POPULATE)
        return false;
    budget->populated = from + PAGES_PER_POPULATE;
    region_populate(&cache->slabs.memory, from * SLAB_PAGE_SIZE,
                    budget->populated * SLAB_PAGE_SIZE);
    return true;
}

static void fit_history(struct cache *cache)
{
    history_resize(&cache->history, (size_t)load_relaxed(&cache->index.rows_backed) *
                                        cache->index.stripe_count * HISTORY_KEYS_PER_BUCKET);
}

static bool step(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    struct slabs *slabs = &cache->slabs;
    fit_history(cache);

    uint32_t before = load_relaxed(&slabs->limit);
    uint32_t stuck_before = cache->budget.stuck_pages;
    uint32_t wanted = pages_wanted(cache);
    uint32_t touched = MIN(before, load_relaxed(&slabs->top));
    if (wanted + PAGES_PER_STEP < touched) {
        if (cache->config.evict)
            evict_excess(worker, wanted);
        wanted = touched - PAGES_PER_STEP;
    }
    if (wanted != before && !set_page_limit(cache, wanted))
        return false;
    if (wanted < before || stuck_before > 0)
        give_back_closed_pages(worker);
    return wanted != before || cache->budget.stuck_pages != stuck_before;
}

/* ---- Interface ---- */

bool budget_init(struct cache *cache)
{
    cache->budget.limit = cache->config.memory_limit;
    fit_history(cache);
    return set_page_limit(cache, pages_wanted(cache));
}

/* No item need make way for memory that is about to come back. */
static bool index_is_shrinking(const struct cache *cache)
{
    return cache->stripes_to_rebuild > 0 && cache->index.rows < cache->index.rows_backed;
}

bool budget_step(struct cache_worker *worker)
{
    struct budget *budget = &worker->cache->budget;
    if (index_is_shrinking(worker->cache) || !lock_try(&budget->lock, RANK_TASK))
        return false;
    bool changed = (worker->cache->config.evict && evict_temp_excess(worker)) || step(worker);
    lock_release(&budget->lock, RANK_TASK);
    return changed;
}

bool budget_populate_ahead(struct cache *cache)
{
    if (!lock_try(&cache->budget.lock, RANK_TASK))
        return false;
    bool populated = populate_ahead(cache);
    lock_release(&cache->budget.lock, RANK_TASK);
    return populated;
}

size_t cache_memory_limit(const struct cache *cache)
{
    return cache->budget.limit;
}

/* Whether the system would give the pages for a limit, and the index for the smallest items. */
static bool system_allows(const struct cache *cache, size_t limit)
{
    size_t wanted = limit + limit / INDEX_SHARE_MAX;
    size_t granted = cache->slabs.memory.accessible;
    return limit <= granted || region_could_grow(&cache->slabs.memory, wanted - granted);
}

bool cache_set_memory_limit(struct cache *cache, size_t bytes)
{
    if (bytes < CACHE_MEMORY_MIN || bytes > cache->config.memory_reach)
        return false;
    lock_take(&cache->budget.lock, RANK_TASK);
    size_t before = cache->budget.limit;
    bool allowed = bytes <= before || system_allows(cache, bytes);
    if (allowed)
        cache->budget.limit = bytes;
    /* A higher limit holds from the next request on. */
    if (allowed && pages_wanted(cache) > load_relaxed(&cache->slabs.limit))
        allowed = set_page_limit(cache, pages_wanted(cache));
    if (!allowed)
        cache->budget.limit = before;
    lock_release(&cache->budget.lock, RANK_TASK);
    background_wake(&cache->maintainer_thread);
    return allowed;
}

bool cache_lock_memory(struct cache *cache)
{
    if (!region_lock(&cache->slabs.memory))
        return false;
    /* These hold nothing of a client's, and are used too often to be swapped out first. */
    region_lock(&cache->index.memory);
    region_lock(&cache->history.memory);
    return true;
}

static bool can_afford(const struct cache *cache, size_t bytes)
{
    size_t charged = cache->budget.charged;
    if (bytes > cache->budget.limit || charged + bytes > cache->budget.limit / 4 * 3)
        return false;
    return cache->config.evict ||
           pages_allowed(cache, charged + bytes) >= load_relaxed(&cache->slabs.used_pages);
}

bool cache_charge(struct cache_worker *worker, size_t bytes)
{
    struct cache *cache = worker->cache;
    lock_take(&cache->budget.lock, RANK_TASK);
    bool affordable = can_afford(cache, bytes);
    if (affordable) {
        cache->budget.charged += bytes;
        cache_batch_begin(worker);
        /* Its own share of the work only: a lowered limit may have left much more. */
        size_t steps = bytes / (PAGES_PER_STEP * SLAB_PAGE_SIZE) + 2;
        while (steps-- > 0 && pages_wanted(cache) < load_relaxed(&cache->slabs.limit))
            step(worker);
        cache_batch_end(worker);
    }
    lock_release(&cache->budget.lock, RANK_TASK);
    return affordable;
}

void cache_refund(struct cache *cache, size_t bytes)
{
    size_t before = atomic_fetch_sub(&cache->budget.charged, bytes);
    assert(before >= bytes);
}
