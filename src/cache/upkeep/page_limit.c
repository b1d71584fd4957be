/* Opening and closing pages as the budget changes, in steps of bounded size. */
#include "cache/upkeep/page_limit.h"

#include <stdlib.h>

#include "cache/core/batch.h"
#include "cache/upkeep/shrink.h"

#define PAGES_MIN 8
#define PAGES_PER_STEP 16
#define PAGES_PER_POPULATE 32
#define PAGES_AHEAD_MAX 256
/* With the smallest items, the index takes one part in so many. */
#define INDEX_SHARE_MAX 8

struct page_limit {
    struct lock lock;     /* held to change the number of pages */
    uint32_t stuck_pages; /* under the lock: closed, but not yet empty */
    uint32_t populated;   /* the maintainer's own: pages up to this one have been faulted in */
};

static uint32_t pages_allowed(const struct cache *cache, size_t more_charged)
{
    size_t index = index_bytes(&cache->index);
    size_t pages = budget_left(&cache->budget, index + more_charged) /
                   (PAGE_COST + EXPIRY_MARKS_PER_PAGE_COST);
    return (uint32_t)MIN(MAX(pages, PAGES_MIN), cache->pages.reach);
}

/* ---- Under the lock ---- */

/* Pages that a stalled client keeps from being given back are made up for with others. */
static uint32_t pages_wanted(const struct cache *cache)
{
    uint32_t allowed = pages_allowed(cache, 0);
    return allowed - (cache->config.evict ? MIN(cache->page_limit->stuck_pages, allowed / 2) : 0);
}

static bool set_limit(struct cache *cache, uint32_t limit)
{
    struct pages *pages = &cache->pages;
    uint32_t before = pages_limit(pages);
    if (!expiry_marks_cover(&cache->expiry_marks, limit) || !pages_set_limit(pages, limit))
        return false;
    uint32_t top = pages_top(pages);
    for (uint32_t page = MIN(before, limit) + 1; page <= MIN(MAX(before, limit), top); page++)
        slabs_refile(&cache->arenas[page_use(pages, page).arena].slabs, page);
    return true;
}

static bool step(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    struct page_limit *state = cache->page_limit;

    uint32_t before = pages_limit(&cache->pages);
    uint32_t top = pages_top(&cache->pages);
    uint32_t stuck_before = state->stuck_pages;
    uint32_t wanted = pages_wanted(cache);
    if (wanted + PAGES_PER_STEP < MIN(before, top)) {
        if (cache->config.evict)
            shrink_ahead(worker, wanted);
        wanted = MIN(before, top) - PAGES_PER_STEP;
    }
    if (wanted != before && !set_limit(cache, wanted))
        return false;
    if (wanted < before || stuck_before > 0) {
        shrink_closed_pages(worker);
        state->stuck_pages = pages_discard_closed(&cache->pages);
        top = pages_top(&cache->pages);
        expiry_marks_discard_above(&cache->expiry_marks, MAX(top, wanted));
    }
    return wanted != before || state->stuck_pages != stuck_before;
}

static bool can_afford(const struct cache *cache, size_t bytes)
{
    size_t limit = budget_limit(&cache->budget);
    if (bytes > limit || budget_charged(&cache->budget) + bytes > limit / 4 * 3)
        return false;
    return cache->config.evict || pages_allowed(cache, bytes) >= pages_taken(&cache->pages);
}

/* ---- Interface ---- */

bool page_limit_init(struct cache *cache)
{
    cache->page_limit = calloc(1, sizeof *cache->page_limit);
    if (!cache->page_limit)
        return false;
    return set_limit(cache, pages_wanted(cache));
}

bool page_limit_step(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    const struct index *index = &cache->index;
    /* No item need make way for memory that is about to come back. */
    bool index_shrinks = index_is_resizing(index) && index_rows(index) < index_rows_backed(index);
    if (index_shrinks || !lock_try(&cache->page_limit->lock, RANK_TASK))
        return false;
    bool changed = (cache->config.evict && shrink_temp(worker)) || step(worker);
    lock_release(&cache->page_limit->lock, RANK_TASK);
    return changed;
}

/*
 * The first touch of a huge page can take milliseconds, in a virtual machine above all. So while
 * the cache fills, the pages that it is about to reach are touched for it, under no lock.
 */
bool page_limit_populate_ahead(struct cache *cache)
{
    struct page_limit *state = cache->page_limit;
    struct pages *pages = &cache->pages;
    uint32_t top = pages_top(pages);
    uint32_t limit = pages_limit(pages);
    uint32_t from = MAX(top, MIN(state->populated, limit));
    state->populated = from;
    if (MIN(top + MIN(top / 2, PAGES_AHEAD_MAX), limit) < from + PAGES_PER_POPULATE)
        return false;
    state->populated += PAGES_PER_POPULATE;
    pages_populate(pages, from, state->populated);

    lock_take(&state->lock, RANK_TASK);
    if (pages_limit(pages) < state->populated)
        state->stuck_pages = pages_discard_closed(pages);
    lock_release(&state->lock, RANK_TASK);
    return true;
}

bool page_limit_set_budget(struct cache *cache, size_t bytes)
{
    lock_take(&cache->page_limit->lock, RANK_TASK);
    size_t before = budget_limit(&cache->budget);
    bool allowed =
        bytes <= before || pages_could_reach(&cache->pages, bytes, bytes / INDEX_SHARE_MAX);
    if (allowed)
        budget_set_limit(&cache->budget, bytes);
    /* A higher limit holds from the next request on. */
    if (allowed && pages_wanted(cache) > pages_limit(&cache->pages))
        allowed = set_limit(cache, pages_wanted(cache));
    if (!allowed)
        budget_set_limit(&cache->budget, before);
    settings_use_arenas(&cache->settings, arenas_for(&cache->config, budget_limit(&cache->budget)));
    lock_release(&cache->page_limit->lock, RANK_TASK);
    return allowed;
}

bool page_limit_charge(struct cache_worker *worker, size_t bytes)
{
    struct cache *cache = worker->cache;
    lock_take(&cache->page_limit->lock, RANK_TASK);
    bool affordable = can_afford(cache, bytes);
    if (affordable) {
        budget_charge(&cache->budget, bytes);
        batch_begin(worker);
        /* Its own share of the work only: a lowered limit may have left much more. */
        size_t steps = bytes / (PAGES_PER_STEP * SLAB_PAGE_SIZE) + 2;
        while (steps-- > 0 && pages_wanted(cache) < pages_limit(&cache->pages))
            step(worker);
        batch_end(worker);
    }
    lock_release(&cache->page_limit->lock, RANK_TASK);
    return affordable;
}
