/*
 * Emptying a page, by moving its items to other chunks of their class and arena. A moved item keeps
 * its CAS, its marks and its place in its queue. An item that someone holds is never waited for:
 * its page stays as it is, and another is chosen. The mover never evicts. Hold no item lock.
 */
#pragma once

#include "cache/core/worker.h"

/*
 * Frees one page of a class, using only its holes and the worker's magazine, and moves items only
 * if those come to `holes_min`. Returns the page, as the caller's, or NO_PAGE.
 */
uint32_t mover_compact(struct cache_worker *worker, struct arena *arena, unsigned class_id,
                       unsigned holes_min);

/* Fills every class's holes from its highest pages, so that what is freed is whole huge pages. */
void mover_compact_downwards(struct cache_worker *worker);

/* ---- A given page, in steps, for a caller that can make room in between ---- */

struct page_move {
    struct visit visit;
    unsigned next_slot;
};

/* False if the page is free, parked, or being emptied by another thread. */
bool mover_begin(struct cache_worker *worker, uint32_t page, struct page_move *move);
/* Returns whether it stopped for want of a free chunk, and so could go on. */
bool mover_continue(struct cache_worker *worker, struct page_move *move);
/* Returns whether the page is empty. */
bool mover_end(struct cache_worker *worker, const struct page_move *move);

static inline bool mover_is_busy(const struct cache *cache)
{
    return cache->pages_moving > 0;
}
