/* One thread's requests, made straight to the engine in batches as a server's worker would. */
#pragma once

#include "cache/cache.h"
#include "common/dataset.h"

struct traffic {
    struct cache *cache;
    const struct dataset *dataset; /* of one size, at most TRAFFIC_VALUE_MAX */
    uint64_t keys;
    uint64_t set_percent;
    uint64_t random;
    uint32_t *draws; /* a cycle of key numbers; NULL draws them uniformly */
    uint64_t next_draw;
};

#define TRAFFIC_VALUE_MAX 1024

/* Draws the keys beforehand, the nth most popular in proportion to n^-exponent. */
void traffic_skew(struct traffic *traffic, double exponent);
void traffic_free(struct traffic *traffic);

/* Stores the first `count` keys. */
void traffic_fill(struct traffic *traffic, uint64_t count);
/* Returns how many requests it made. Every get must find the right value. */
uint64_t traffic_run(struct traffic *traffic, int64_t stop_ns);
