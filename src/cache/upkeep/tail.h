/* The work at the queues' tails: shuffling, freeing the dead, and evicting. Hold no lock. */
#pragma once

#include "cache/core/worker.h"

/* Up to about a run at each tail of a class. Returns how many items it handled. */
size_t tail_tidy(struct cache_worker *worker, struct lru *lru);

/*
 * Evicts about `wanted` chunks or pieces, first doing whatever shuffling is overdue, so that the
 * outcome does not depend on the maintainer keeping up. Returns how many it freed.
 */
size_t tail_evict(struct cache_worker *worker, struct victim victim, size_t wanted);

/* Items that were to be evicted, and are held for the spiller instead. */
struct leavers {
    size_t count;
    struct leaver {
        struct hashed_ref held;
        enum item_kind kind; /* that its CAS needs */
    } all[RUN_MAX];
};

/* As tail_evict(), for one run, but it holds the live items and leaves them linked. */
size_t tail_hold_leavers(struct cache_worker *worker, struct victim victim,
                         struct leavers *leavers);

/* Under its item lock: counts, remembers and reports an item that is about to be evicted. */
void tail_note_eviction(struct cache_worker *worker, struct lru *lru, uint64_t hash,
                        struct chunk chunk);

/* One run of evictions from TEMP, for when a lower limit has left it over its share. */
size_t tail_evict_temp(struct cache_worker *worker, struct lru *lru);

/* Frees the dead items at a class's tails, and moves nothing. Returns how many. */
size_t tail_reclaim(struct cache_worker *worker, struct lru *lru);
