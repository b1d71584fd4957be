/*
 * When the index is resized, and to what. The maintainer does it a stripe at a time, ahead of need;
 * a store that finds its stripe nearly full rebuilds that stripe itself.
 */
#pragma once

#include "cache/engine.h"

/* In hundredths of a stripe's slots. */
#define LOAD_STORE_GROWS 94

bool growth_grow_stripe(struct cache_worker *worker, uint64_t hash);

/* Under the item lock: whether the stripe can take one more item, after growing if need be. */
static inline bool growth_ensure_slot(struct cache_worker *worker, uint64_t hash)
{
    const struct stripe *stripe = stripe_of(&worker->cache->index, hash);
    uint64_t slots = (uint64_t)load_relaxed(&stripe->rows) * BUCKET_SLOTS;
    uint64_t items = load_relaxed(&stripe->items);
    return likely(items * 100 < slots * LOAD_STORE_GROWS) || growth_grow_stripe(worker, hash) ||
           items < slots;
}

/* Sizes an empty index for as many as will fit of `items` items, which take `bytes` in all. */
void growth_reserve(struct cache_worker *worker, uint64_t items, uint64_t bytes);

/* The maintainer's share. Returns whether there was work. */
bool growth_step(struct cache_worker *worker);
