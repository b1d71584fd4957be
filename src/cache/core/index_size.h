/*
 * How large the index should be. The maintainer resizes it ahead of need (upkeep/index_resize.h); a
 * store that finds its stripe nearly full takes a step in growing that stripe itself.
 */
#pragma once

#include "cache/core/worker.h"

/* Loads are in hundredths of the slots. */
#define LOAD_STORE_GROWS 94

/* The load to aim at in a cache that is full of items like these, which take `bytes` in all. */
unsigned index_load_for(uint64_t items, uint64_t bytes);
/* The rows that so many items need at that load. */
uint32_t index_size_for(const struct index *index, uint64_t items, unsigned load);
/* The size to grow to. */
uint32_t index_size_after(const struct cache *cache, uint32_t rows);
bool index_size_is_affordable(const struct cache *cache, uint32_t rows);

/* Returns whether the stripe has a free slot. */
bool index_grow_stripe(struct cache_worker *worker, uint64_t hash);

/* Under the item lock: whether the stripe can take one more item, after growing if need be. */
static inline bool index_ensure_slot(struct cache_worker *worker, uint64_t hash)
{
    const struct stripe *stripe = stripe_of(&worker->cache->index, hash);
    return likely(stripe_items(stripe) * UINT64_C(100) <
                  stripe_slots(stripe) * (uint64_t)LOAD_STORE_GROWS) ||
           index_grow_stripe(worker, hash);
}
