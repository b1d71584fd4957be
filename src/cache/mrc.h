/* The hit ratio that a cache would have at other sizes, from samples: its miss-ratio curve. */
#pragma once

#include "cache/cache.h"

#define CACHE_MRC_POINTS 5
#define CACHE_MRC_PRESENT 2 /* the point whose scale is 1: measured, not estimated */

struct cache_mrc {
    uint64_t reads;         /* that the curve stands for; if there were none, every ratio is 0 */
    uint64_t sampled_reads; /* the fewer, the rougher the estimates */
    struct cache_mrc_point {
        double scale; /* of the memory limit: 1/4, 1/2, 1, 2 and 4 */
        double hit_ratio;
    } points[CACHE_MRC_POINTS];
};

/* Any thread may call this, inside a batch or not. cache_stats_reset() starts it afresh. */
void cache_mrc(struct cache *cache, struct cache_mrc *mrc);
