/* Keeping the number of pages at what the budget leaves for them. Hold no lock. */
#pragma once

#include "cache/core/worker.h"

/* Opens the pages of a new cache. False if memory is short. Free cache->page_limit with free(). */
bool page_limit_init(struct cache *cache);

/*
 * Inside a batch: brings the pages a step nearer to what the budget now allows, unless another
 * thread is doing so. Returns whether anything changed.
 */
bool page_limit_step(struct cache_worker *worker);

/* For the maintainer: faults in the next 2 MiB of a cache that is filling, if they are due. */
bool page_limit_populate_ahead(struct cache *cache);

/* These are as cache_set_memory_limit() and cache_charge(). */
bool page_limit_set_budget(struct cache *cache, size_t bytes);
bool page_limit_charge(struct cache_worker *worker, size_t bytes);
