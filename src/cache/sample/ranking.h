/*
 * The keys with the most weight lately, in fixed memory: the Space-Saving algorithm, with decay.
 *
 * A key that finds the table full takes the lightest one's place and inherits its weight. So any
 * key with more than 1/RANKING_KEYS of all the weight is sure to be here. What it inherited is
 * left out of reports.
 */
#pragma once

#include "cache/insight.h"

#define RANKING_KEYS 128

/* It starts as zeros. The caller locks it. */
struct ranking {
    size_t count;
    int64_t decayed_ms;
    struct contender {
        uint64_t hash;
        double weight;
        double inherited;
        bool seen_again; /* one sample proves nothing, however many requests it stands for */
        uint8_t length;
    } contenders[RANKING_KEYS];
    char names[RANKING_KEYS][CACHE_KEY_MAX]; /* apart, since a search needs none */
};

void ranking_add(struct ranking *ranking, const struct cache_key *key, double weight,
                 int64_t now_ms);
void ranking_top(struct ranking *ranking, int64_t now_ms, struct cache_hot_keys *hot);

static inline void ranking_clear(struct ranking *ranking)
{
    ranking->count = 0;
}
