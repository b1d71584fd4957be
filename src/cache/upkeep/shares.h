/*
 * How a cache with a flash tier shares its memory between two kinds of class.
 *
 *     values   the large classes, whose items can move to the log
 *     keys     the rest: stubs, and items too small to move
 *
 * A stub is idler than anything else, yet evicting it loses a whole value to free a few bytes. So
 * ages do not decide between the kinds: values give way, until keys have seven eighths of memory.
 *
 * Stores then stop waiting for the spiller, and overdraw its free memory. Until that is back, keys
 * give way even somewhat below their share, or those stores would evict values yet to be written.
 */
#pragma once

#include "cache/core/worker.h"

/* A bit for each class of values. */
uint64_t shares_value_classes(const struct cache *cache, const struct cache_tuning *tuning);
/* What can be evicted from these classes. */
uint64_t shares_bytes(const struct cache *cache, uint64_t classes);
/* The part of their share that keys have taken. */
double shares_key_pressure(const struct cache *cache, const struct cache_tuning *tuning);
/* The classes to evict from, if they have anything. */
uint64_t shares_victims(const struct cache_worker *worker);
