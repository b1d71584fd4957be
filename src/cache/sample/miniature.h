/*
 * A scale model of a cache: keys without values, all of one size, kept by the main rules of the
 * adaptive policy. Given a random thousandth of the keys and a thousandth of the room, it misses
 * about a thousandth as often as the cache that it stands for.
 *
 *     new keys -> HOT -> COLD -> evicted, as a ghost
 *                        |  ^                     |
 *                   read v  | unread              | stored again
 *                        WARM <-------------------+
 */
#pragma once

#include "cache/cache.h"
#include "cache/policy/adaptive.h"

#define MINIATURE_KEYS_MAX 4096

/* A request, as far as a miniature cares. */
struct sampled_request {
    uint32_t key;        /* a hash */
    cache_expiry expiry; /* of the real cache's item afterwards; past, if it has none */
    cache_expiry now;
};

typedef uint16_t entry_id; /* 0 is none */

/* An item in miniature. */
struct miniature_entry {
    uint32_t key;
    cache_expiry expiry;
    entry_id newer, older; /* in a ring, with the queue's own entry between head and tail */
    entry_id next;         /* in its bucket, or among the spare ones */
    uint8_t queue : 2;
    uint8_t heat : 2;
    bool was_warm : 1;
    bool in_use : 1;
};

/* The first entries are the queues' own. */
#define MINIATURE_FIRST_ENTRY CACHE_TEMP

/* The caller locks it. Of each array, it touches only what its size calls for. */
struct miniature {
    struct adaptive adaptive;
    unsigned size;
    unsigned capacity; /* up to `size`; the caller may change it at any time */
    unsigned counts[CACHE_TEMP];
    entry_id unused; /* the first that has never been used */
    entry_id spare;
    entry_id swept; /* the last that was checked for expiry */
    entry_id buckets[MINIATURE_KEYS_MAX];
    uint16_t ghosts[MINIATURE_KEYS_MAX]; /* | fingerprint: 15 | was warm: 1 | */
    struct miniature_entry entries[MINIATURE_FIRST_ENTRY + MINIATURE_KEYS_MAX];
};

/* Empties it. `size` is from 1 to MINIATURE_KEYS_MAX. */
void miniature_reset(struct miniature *miniature, unsigned size);
/* Returns whether it hit. If it missed and the real cache did not, the key is stored. */
bool miniature_read(struct miniature *miniature, struct sampled_request request);
/* Stores the key, or removes it if its expiry is past. */
void miniature_change(struct miniature *miniature, struct sampled_request request);
