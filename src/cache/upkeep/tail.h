/* The work at the queues' tails: shuffling, freeing the dead, and evicting. Hold no lock. */
#pragma once

#include "cache/core/worker.h"

/* One run at each tail of a class, as the maintainer does it. Returns how many items it handled. */
size_t tail_tidy(struct cache_worker *worker, struct lru *lru);

/*
 * Evicts about `wanted` chunks or pieces, first doing whatever shuffling is overdue, so that the
 * outcome does not depend on the maintainer keeping up. Returns how many it freed. For the spiller
 * it holds them instead, as its `leavers`.
 */
size_t tail_evict(struct cache_worker *worker, struct victim victim, size_t wanted);

/* Under its item lock: counts, remembers and reports an item that is about to be evicted. */
void tail_note_eviction(struct cache_worker *worker, uint64_t hash, struct chunk chunk);

/* One run of evictions from TEMP, for when a lower limit has left it over its share. */
size_t tail_evict_temp(struct cache_worker *worker, struct lru *lru);

/* Frees the dead items at a class's tails, and moves nothing. Returns how many. */
size_t tail_reclaim(struct cache_worker *worker, struct lru *lru);
