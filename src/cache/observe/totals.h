/* The workers' counters, summed when they are read (rule T8). */
#pragma once

#include "cache/core/worker.h"

/* A reset does not write the workers' counters: this remembers what to subtract. */
struct totals {
    struct lock lock;
    struct cache_counters at_reset[CACHE_CLASSES];
};

/* Returns NULL if memory is short. Free it with free(). */
struct totals *totals_new(void);
void totals_reset(struct cache *cache);
/* Fills in every counter, and each class's items and bytes, of statistics that are zeroed. */
void totals_read(struct cache *cache, struct cache_stats *stats);
