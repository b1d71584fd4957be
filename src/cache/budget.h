/*
 * Keeping within the memory limit. The index, the history, the tables and whatever is charged from
 * outside are paid for first, and the pages get the rest.
 */
#pragma once

#include "cache/engine.h"

/* The history remembers about as many keys as the index holds. */
#define HISTORY_KEYS_PER_BUCKET 8

/* The cost of an index of so many rows, and of the history that goes with it. */
static inline size_t budget_for_index(const struct cache *cache, uint32_t rows)
{
    size_t history = HISTORY_KEYS_PER_BUCKET * sizeof(uint64_t) / HISTORY_WAYS;
    return (size_t)rows * cache->index.pitch * (sizeof(struct bucket) + history);
}

/* Opens the pages of a new cache. */
bool budget_init(struct cache *cache);

/*
 * Brings the pages a step nearer to what the limit now allows, unless another thread is doing so.
 * Returns whether anything changed. Hold no lock.
 */
bool budget_step(struct cache_worker *worker);

/* Faults in a little of the memory that a filling cache will use next. Returns whether it did. */
bool budget_populate_ahead(struct cache *cache);
