/* Resizing the whole index in the background, a few stripes at a time. Hold no lock. */
#pragma once

#include "cache/core/worker.h"

/* The maintainer's share. Returns whether there was work. */
bool index_resize_step(struct cache_worker *worker);

/* Sizes an empty index for as many as will fit of `items` items, which take `bytes` in all. */
void index_resize_for(struct cache_worker *worker, uint64_t items, uint64_t bytes);
