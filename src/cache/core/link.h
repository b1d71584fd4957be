/* An item entering and leaving the cache: the index, its queue and the gauges, all together. */
#pragma once

#include "cache/core/worker.h"

/* ---- All of these are called under the item lock ---- */

/*
 * Makes `chunk` the key's item, in place of `old` if there is one. The caller's reference becomes
 * the cache's. Returns false, having released the item, if the index is full and cannot grow.
 */
bool item_link(struct cache_worker *worker, uint64_t hash, struct chunk chunk, uint32_t stamp,
               cache_expiry expiry, struct chunk old);
/*
 * Links an absent key's item at the tail of the queue that it names, with the stamp and marks that
 * it has. Returns false, with the reference still the caller's, if the index cannot take it.
 */
bool item_link_oldest(struct cache_worker *worker, uint64_t hash, struct chunk chunk,
                      cache_expiry expiry);
/*
 * Puts `heir` in `old`'s place as the same item, with its CAS, expiry, stamp and marks: a stub for
 * a value, or a value for a stub. The caller's reference becomes the cache's.
 */
void item_exchange(struct cache_worker *worker, uint64_t hash, struct chunk old, struct chunk heir,
                   enum cache_queue queue);
void item_unlink(struct cache_worker *worker, uint64_t hash, struct chunk chunk);
void item_unlink_unqueued(struct cache_worker *worker, uint64_t hash, struct chunk chunk);

/* This may move a linked item to another queue. */
void item_set_expiry(struct cache_worker *worker, struct chunk chunk, cache_expiry expiry);
