/* Evicting and moving items when the page limit falls. */
#include "cache/upkeep/shrink.h"

#include "cache/core/batch.h"
#include "cache/core/gauges.h"
#include "cache/upkeep/make_room.h"
#include "cache/upkeep/mover.h"
#include "cache/upkeep/tail.h"
#include "cache/upkeep/victim.h"

#define EVICTED_PER_STEP (8 * MIB)
/* In percent of the limit, for stores that were admitted at the same moment. */
#define TEMP_MARGIN 10

bool shrink_temp(struct cache_worker *worker)
{
    size_t freed = 0;
    FOR_EACH_ARENA(arena, worker->cache) {
        for (uint64_t classes = slabs_present(&arena->slabs); classes;) {
            struct lru *lru = &arena->lrus[bit_pop(&classes)];
            for (size_t chunks = 1; chunks && freed < EVICTED_PER_STEP &&
                                    !temp_is_within_share(worker, 0, TEMP_MARGIN);) {
                chunks = tail_evict_temp(worker, lru);
                freed += chunks * lru->chunk_size;
            }
        }
    }
    return freed > 0;
}

/* The bytes of items that can stay: more than fit in `pages`, as the index shrinks with them. */
static size_t bytes_to_keep(const struct cache *cache, size_t occupied, uint32_t pages)
{
    size_t index = index_bytes(&cache->index);
    double share = (double)budget_left(&cache->budget, 0) / (double)(occupied + index);
    return MAX((size_t)((double)occupied * share), pages * SLAB_PAGE_SIZE);
}

void shrink_ahead(struct cache_worker *worker, uint32_t pages)
{
    struct cache *cache = worker->cache;
    size_t occupied = occupied_bytes(cache);
    size_t kept = bytes_to_keep(cache, occupied, pages);
    size_t excess = occupied - MIN(occupied, kept);
    struct eviction_round round = {0};
    for (size_t freed = 0; freed < MIN(excess, EVICTED_PER_STEP);) {
        size_t bytes = evict_for_system(worker, &round);
        if (bytes == 0)
            return;
        freed += bytes;
        batch_settle(worker);
    }
}

/* Returns whether the page is empty. */
static bool vacate(struct cache_worker *worker, uint32_t page)
{
    struct page_move move;
    if (page_use(&worker->cache->pages, page).class_id == 0)
        return true;
    if (!mover_begin(worker, page, &move))
        return false;
    while (mover_continue(worker, &move)) {
        if (!make_room(worker, move.visit.arena, move.visit.class_id)) {
            COUNT(worker, move.visit.class_id, slab_reassign_busy_nomem);
            break;
        }
    }
    return mover_end(worker, &move);
}

void shrink_closed_pages(struct cache_worker *worker)
{
    const struct pages *pages = &worker->cache->pages;
    for (uint32_t page = pages_top(pages); page > pages_limit(pages);
         page = pages_next_closed(pages, page))
        if (!vacate(worker, page) && !worker->cache->config.evict)
            break;
}
