/* What a cache has learnt from samples of its requests: its hot keys, and its hit-ratio curve. */
#pragma once

#include "cache/cache.h"

#define CACHE_HOT_KEYS 10

enum cache_ranking {
    CACHE_BY_REQUESTS,
    CACHE_BY_BYTES, /* of values, read or stored */
    CACHE_RANKINGS,
};

static inline const char *cache_ranking_name(enum cache_ranking ranking)
{
    return ranking == CACHE_BY_BYTES ? "bytes" : "requests";
}

struct cache_hot_key {
    double per_second; /* over about the last ten */
    uint8_t length;
    char name[CACHE_KEY_MAX];
};

/* The hottest first. */
struct cache_hot_keys {
    size_t count;
    struct cache_hot_key keys[CACHE_HOT_KEYS];
};

#define CACHE_CURVE_POINTS 5
#define CACHE_CURVE_PRESENT 2 /* the point whose scale is 1: measured, not estimated */

struct cache_curve {
    uint64_t reads;         /* that the curve stands for; if there were none, every ratio is 0 */
    uint64_t sampled_reads; /* the fewer, the rougher the estimates */
    struct cache_curve_point {
        double scale; /* of the memory limit: 1/4, 1/2, 1, 2 and 4 */
        double hit_ratio;
    } points[CACHE_CURVE_POINTS];
};

/* Any thread may call these, inside a batch or not. cache_stats_reset() starts both afresh. */
void cache_hot_keys(struct cache *cache, enum cache_ranking ranking, struct cache_hot_keys *hot);
void cache_curve(struct cache *cache, struct cache_curve *curve);
