/*
 * Adaptive mode's constants, and what it learns about one class from the evicted keys that come
 * back: how large WARM should be, and which of those keys belong in it. The engine and the
 * hit-ratio curve's miniatures both decide here. docs/design/eviction.md has the reasoning.
 *
 * Every field is a hint. A race between threads loses an update, and nothing else.
 */
#pragma once

#include "cache/policy/ghosts.h"

#define RETURN_RATE_ONE 65536

/* It starts as zeros. */
struct adaptive {
    /* Written as keys arrive. */
    _Alignas(CACHE_LINE) _Atomic double warm_shift; /* from WARM's first share of the class */
    _Atomic uint32_t return_rate; /* how many of the latest new keys had a ghost */
    _Atomic bool deserted;        /* none arrives any more, since its arena has no writer */

    /* Written at the queues' tails. `evicted`: lately, by whether the item had been in WARM. */
    _Alignas(CACHE_LINE) _Atomic uint32_t evicted[2];
    _Atomic uint32_t passed;      /* items that have left WARM's tail in this half turn */
    _Atomic uint32_t generations; /* half turns of the class's WARM, in 65536ths */
};

/* ---- Caps. `total` is the size of the class, in any unit. ---- */

/* HOT is only as long as it takes for a burst of related reads to end. */
static inline uint64_t adaptive_hot_cap(uint64_t total)
{
    return total * 4 / 100;
}

uint64_t adaptive_warm_cap(const struct adaptive *adaptive, uint64_t total);
/* While WARM is this small, it also takes items on the strength of a burst of reads in HOT. */
bool adaptive_warm_is_sparse(const struct adaptive *adaptive, uint64_t warm, uint64_t total);

/* ---- An item's heat as it enters WARM. One that had been there has twice shown its worth. ---- */

static inline unsigned adaptive_heat_from_cold(bool was_warm)
{
    return was_warm ? 1 : 0;
}

static inline unsigned adaptive_heat_from_ghost(bool was_warm)
{
    return was_warm ? 2 : 0;
}

/* ---- Learning. `items` is how many the class has. ---- */

static inline double adaptive_return_rate(const struct adaptive *adaptive)
{
    return (double)load_relaxed(&adaptive->return_rate) / RETURN_RATE_ONE;
}

static inline bool adaptive_is_deserted(const struct adaptive *adaptive)
{
    return load_relaxed(&adaptive->deserted);
}

/* What a deserted class has is either read, which is no scan, or waiting to be evicted. */
static inline void adaptive_set_deserted(struct adaptive *adaptive, bool deserted)
{
    if (adaptive_is_deserted(adaptive) != deserted)
        store_relaxed(&adaptive->deserted, deserted);
}

/* Whether hardly any key comes back, as in a scan or in a cache that is not yet full. */
static inline bool adaptive_is_calm(const struct adaptive *adaptive)
{
    return load_relaxed(&adaptive->return_rate) < RETURN_RATE_ONE / 32 &&
           !adaptive_is_deserted(adaptive);
}

/* An item has left WARM's tail, for its head or for COLD. Returns whether that ends a half turn. */
bool adaptive_note_pass(struct adaptive *adaptive, uint64_t warm_items);
/* Some arena's WARM, which is this share of all the class's, has made a half turn. */
void adaptive_note_half_turn(struct adaptive *adaptive, double share);
/* Moves WARM's cap this share of the way to another arena's. */
void adaptive_blend_cap(struct adaptive *adaptive, const struct adaptive *other, double share);
/* Returns the note to leave with the key's ghost. */
unsigned adaptive_note_eviction(struct adaptive *adaptive, uint64_t items, bool was_warm);
/* For a sample of the new keys. */
void adaptive_note_arrival(struct adaptive *adaptive, bool had_ghost);
/* A key has come back that was just short of staying: moves WARM's cap. */
void adaptive_note_near_miss(struct adaptive *adaptive, uint64_t items, bool was_warm);

struct readmission {
    bool was_warm;
    bool in_time; /* sooner than the items in WARM have to be read again */
};

struct readmission adaptive_note_ghost_hit(struct adaptive *adaptive, uint64_t items,
                                           struct ghost ghost);
