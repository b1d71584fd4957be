/* Both of these are called and return under op_lock(), which they may drop in between. */
#pragma once

#include "cache/ops/put.h"

/* append or prepend. `old` is the key's item, or NO_CHUNK. */
enum cache_status concatenate(struct store_op *job, struct chunk old);

/*
 * For an item with as many loans as its count can take: puts a copy in its place, and leaves the
 * original to its holders. Returns the key's item, which has room for a loan, or NO_CHUNK.
 */
struct chunk duplicate(struct key_op *op, struct chunk chunk);
