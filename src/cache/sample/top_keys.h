/*
 * The keys with the most weight lately, in fixed memory: the Space-Saving algorithm, with decay.
 *
 * A key that finds the table full takes the lightest one's place and inherits its weight. So any
 * key with more than 1/TOP_KEYS of all the weight is sure to be here. What it inherited is
 * left out of reports.
 */
#pragma once

#include "cache/hot_keys.h"

#define TOP_KEYS 128

/* It starts as zeros. The caller locks it. */
struct top_keys {
    size_t count;
    int64_t decayed_ms;
    struct top_key {
        uint64_t hash;
        double weight;
        double inherited;
        bool seen_again; /* one sample proves nothing, however many requests it stands for */
        uint8_t length;
    } entries[TOP_KEYS];
    char names[TOP_KEYS][CACHE_KEY_MAX]; /* apart, since a search needs none */
};

void top_keys_add(struct top_keys *top, const struct cache_key *key, double weight, int64_t now_ms);
/* Adds what each key of `from` has earned. */
void top_keys_merge(struct top_keys *top, struct top_keys *from, int64_t now_ms);
void top_keys_report(struct top_keys *top, int64_t now_ms, struct cache_hot_keys *hot);

static inline void top_keys_clear(struct top_keys *top)
{
    top->count = 0;
}
