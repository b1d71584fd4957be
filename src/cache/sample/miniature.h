/*
 * A scale model of a cache: keys without values, all of one size, kept by the main rules of the
 * adaptive policy. Given a random thousandth of the keys and a thousandth of the room, it misses
 * about a thousandth as often as the cache that it stands for.
 *
 *     new keys -> HOT -> COLD -> evicted, into the history
 *                        |  ^                     |
 *                   read v  | unread              | stored again
 *                        WARM <-------------------+
 */
#pragma once

#include "cache/cache.h"

#define MINIATURE_KEYS_MAX 4096

/* A request, as far as a miniature cares. */
struct sampled_request {
    uint32_t key;        /* a hash */
    cache_expiry expiry; /* of the real cache's item afterwards; past, if it has none */
    cache_expiry now;
};

typedef uint16_t figure_id; /* 0 is none */

/* An item in miniature. */
struct figure {
    uint32_t key;
    cache_expiry expiry;
    figure_id newer, older; /* in a ring, with the queue's own figure between head and tail */
    figure_id next;         /* in its bucket, or among the spare ones */
    uint8_t queue : 2;
    uint8_t heat : 2;
    bool was_warm : 1;
    bool in_use : 1;
};

/* The first figures are the queues' own. */
#define MINIATURE_FIRST_FIGURE CACHE_TEMP

/* The caller locks it. Of each array, it touches only what its size calls for. */
struct miniature {
    unsigned size;
    unsigned capacity; /* up to `size`; the caller may change it at any time */
    unsigned counts[CACHE_TEMP];
    double warm_share;
    unsigned evicted[2]; /* lately, by whether the figure had been in WARM */
    figure_id unused;    /* the first that has never been used */
    figure_id spare;
    figure_id swept; /* the last that was checked for expiry */
    figure_id buckets[MINIATURE_KEYS_MAX];
    uint16_t history[MINIATURE_KEYS_MAX]; /* | fingerprint: 15 | was warm: 1 | */
    struct figure figures[MINIATURE_FIRST_FIGURE + MINIATURE_KEYS_MAX];
};

/* Empties it. `size` is from 1 to MINIATURE_KEYS_MAX. */
void miniature_reset(struct miniature *miniature, unsigned size);
/* Returns whether it hit. If it missed and the real cache did not, the key is stored. */
bool miniature_read(struct miniature *miniature, struct sampled_request request);
/* Stores the key, or removes it if its expiry is past. */
void miniature_change(struct miniature *miniature, struct sampled_request request);
