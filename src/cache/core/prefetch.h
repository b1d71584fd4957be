/* Fetching the memory that operations on some keys will touch, ahead of its use. Only a hint. */
#pragma once

#include "cache/core/worker.h"

/* For at most CACHE_PREFETCH_MAX. */
void prefetch_keys(const struct cache_worker *worker, struct cache_key *const *keys, size_t count);

/* For a held item that is about to be moved or unlinked: its lock, its bucket and its neighbours.
 */
void prefetch_surroundings(const struct cache *cache, const struct item *item, uint64_t hash);
/* The same for at most RUN_MAX items that are not held, and may have gone. */
void prefetch_run(const struct cache *cache, const struct hashed_ref *run, size_t count);
