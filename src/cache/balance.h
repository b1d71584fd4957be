/*
 * What adaptive mode has learnt about one class, from the evicted keys that came back: how large
 * WARM should be, and which of those keys belong in it. docs/eviction.md has the reasoning.
 *
 * Every field is a hint. A race between threads loses an update, and nothing else.
 */
#pragma once

#include "cache/history.h"

#define RETURN_RATE_ONE 65536

struct balance {
    /* Written as keys arrive. */
    _Alignas(CACHE_LINE) _Atomic double warm_shift; /* from WARM's first share of the class */
    _Atomic uint32_t return_rate; /* how many of the latest new keys the history knew */

    /* Written at the queues' tails. `evicted`: lately, by whether the item had been in WARM. */
    _Alignas(CACHE_LINE) _Atomic uint32_t evicted[2];
    _Atomic uint32_t passed;     /* items that have left WARM's tail in this generation */
    _Atomic uint32_t generation; /* half a turn of WARM */
};

double balance_warm_share(const struct balance *balance);

static inline double balance_return_rate(const struct balance *balance)
{
    return (double)load_relaxed(&balance->return_rate) / RETURN_RATE_ONE;
}

/* Whether hardly any key comes back, as in a scan or in a cache that is not yet full. */
static inline bool balance_is_calm(const struct balance *balance)
{
    return load_relaxed(&balance->return_rate) < RETURN_RATE_ONE / 32;
}

struct lru;

/* An item has left WARM's tail, for its head or for COLD. */
void balance_note_pass(struct lru *lru);
/* Returns the note to leave in the history. */
unsigned balance_note_eviction(struct lru *lru, bool was_warm);
/* For a sample of the new keys. */
void balance_note_arrival(struct lru *lru, bool remembered);

struct comeback {
    bool was_warm;
    bool in_time; /* sooner than the items in WARM have to be read again */
};

struct comeback balance_note_return(struct lru *lru, struct recollection recollection);
