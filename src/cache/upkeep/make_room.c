/* Compacting, evicting and reclaiming, until a class has a free chunk. */
#include "cache/upkeep/make_room.h"

#include <time.h>

#include "cache/core/batch.h"
#include "cache/upkeep/crawler.h"
#include "cache/upkeep/mover.h"
#include "cache/upkeep/tail.h"
#include "cache/upkeep/victim.h"

/* How many busy pages compaction tries before something is evicted instead. */
#define COMPACTION_TRIES 16

/* When all that could be freed is in other threads' hands, wait for it: a second at most. */
#define WAIT_NS 250000
#define WAITS_MAX 4000
#define QUIET_WAITS_MAX 3

static struct arena *arena_of(const struct cache_worker *worker, const struct lru *lru)
{
    return &worker->cache->arenas[lru->arena];
}

/* Frees a page of the class, if its holes allow. Those in this worker's magazine count too. */
static uint32_t compact_class(struct cache_worker *worker, const struct lru *lru)
{
    struct arena *arena = arena_of(worker, lru);
    const struct magazine *magazine = magazine_of(worker, lru->arena, lru->class_id);
    unsigned per_page = worker->cache->pages.classes.per_page[lru->class_id];
    uint32_t page = NO_PAGE;
    if (magazine->count + slabs_available(&arena->slabs, lru->class_id) >= per_page)
        page = mover_compact(worker, arena, lru->class_id, holes_to_be_sparse(per_page));
    for (unsigned tries = 1; !page && tries < COMPACTION_TRIES; tries++)
        if (slabs_sparse(&arena->slabs) & bit(lru->class_id))
            page = mover_compact(worker, arena, lru->class_id, holes_to_be_sparse(per_page));
    return page;
}

/* ---- Each of these returns whether it freed anything ---- */

static bool adopt(struct cache_worker *worker, const struct lru *needy, uint32_t page)
{
    if (page != NO_PAGE)
        magazine_refill_from(worker, needy->arena, needy->class_id, page);
    return page != NO_PAGE;
}

static bool compact(struct cache_worker *worker, const struct lru *needy)
{
    FOR_EACH_ARENA(arena, worker->cache) {
        for (uint64_t sparse = slabs_sparse(&arena->slabs); sparse;) {
            const struct lru *lru = &arena->lrus[bit_pop(&sparse)];
            if (lru != needy && adopt(worker, needy, compact_class(worker, lru)))
                return true;
        }
    }
    return false;
}

static bool evict(struct cache_worker *worker, struct lru *needy)
{
    const struct lru *victim = evict_for(worker, needy);
    if (victim && victim != needy)
        adopt(worker, needy, compact_class(worker, victim));
    return victim;
}

/* For when nothing may be evicted: the dead need not wait for the background threads. */
static bool reclaim(struct cache_worker *worker)
{
    size_t handled = 0;
    FOR_EACH_ARENA(arena, worker->cache)
        for (uint64_t classes = slabs_present(&arena->slabs); classes;)
            handled += tail_reclaim(worker, &arena->lrus[bit_pop(&classes)]);
    return handled > 0 || crawler_help(worker);
}

/*
 * TEMP's share counts bytes, but a single item keeps a page, in each class of each arena. Under a
 * limit that is low for so many arenas, those may be all the pages. Then the emptiest gives way.
 */
static bool evict_scattered_temp(struct cache_worker *worker)
{
    const struct cache *cache = worker->cache;
    struct lru *emptiest = NULL;
    uint64_t fewest = UINT64_MAX, pages = 0;
    FOR_EACH_ARENA(arena, cache) {
        for (uint64_t classes = slabs_present(&arena->slabs); classes;) {
            struct lru *lru = &arena->lrus[bit_pop(&classes)];
            uint64_t items = queue_items(&lru->queues[CACHE_TEMP]);
            pages += items > 0 ? slabs_pages_of(&arena->slabs, lru->class_id) : 0;
            if (items > 0 && items < fewest) {
                emptiest = lru;
                fewest = items;
            }
        }
    }
    bool over_share =
        pages * 100 > (uint64_t)pages_taken(&cache->pages) * worker->tuning.temp_lru_pct;
    return cache->arena_count > 1 && emptiest && over_share &&
           tail_evict_temp(worker, emptiest) > 0;
}

/* ---- Trying until there is room ---- */

/* Returns whether another thread was in a batch, and so may have been in the way. */
static bool wait_for_others(struct cache_worker *worker)
{
    bool others_busy = false;
    store_relaxed(&worker->in_batch, false);
    FOR_EACH_WORKER(other, worker->cache)
        others_busy |= load_relaxed(&other->in_batch);
    if (others_busy)
        nanosleep(&(struct timespec){.tv_nsec = WAIT_NS}, NULL);
    store_relaxed(&worker->in_batch, true);
    return others_busy;
}

NEVER_INLINE bool make_room(struct cache_worker *worker, unsigned arena, unsigned class_id)
{
    struct lru *needy = &worker->cache->arenas[arena].lrus[class_id];
    bool may_evict = worker->cache->config.evict;
    unsigned waits = 0;
    unsigned quiet_waits = 0;
    COUNT(worker, class_id, direct_reclaims);
    do {
        flush_pushes(worker);
        if (compact(worker, needy) || (may_evict && evict(worker, needy)))
            continue;
        bool reclaimed = reclaim(worker) || (quiet_waits > 0 && evict_scattered_temp(worker));
        /* What has been freed in other classes may complete a page. */
        magazines_return(worker);
        if (reclaimed)
            continue;
        if (!may_evict || ++waits > WAITS_MAX || quiet_waits == QUIET_WAITS_MAX)
            return can_allocate(worker, arena, class_id);
        quiet_waits += !wait_for_others(worker);
    } while (!can_allocate(worker, arena, class_id));
    return true;
}
