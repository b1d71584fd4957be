/* What the rest of the engine needs from the store path. */
#pragma once

#include "cache/engine.h"

/*
 * For an item with as many loans as its count can take: puts a copy in its place, and leaves the
 * original to its holders. Called and returns under key_lock(), which it drops in between.
 * Returns the key's item, which has room for a loan, or NO_CHUNK.
 */
struct chunk store_duplicate(struct cache_worker *worker, const struct cache_key *key,
                             struct chunk chunk);
