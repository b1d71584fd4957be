/* Fetching the memory that operations on some keys will touch, ahead of its use. Only a hint. */
#pragma once

#include "cache/core/worker.h"

/* For at most CACHE_PREFETCH_MAX. */
void prefetch_keys(const struct cache_worker *worker, const uint64_t *hashes, size_t count);

/* For a held item that is about to be moved or unlinked: its lock, its bucket and its neighbours.
 */
void prefetch_surroundings(const struct cache *cache, const struct item *item, uint64_t hash);
