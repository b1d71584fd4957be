/* A cache's hot keys, from samples of its requests. */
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

/* Any thread may call this, inside a batch or not. cache_stats_reset() starts them afresh. */
void cache_hot_keys(struct cache *cache, enum cache_ranking ranking, struct cache_hot_keys *hot);
