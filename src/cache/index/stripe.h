/*
 * Going through a stripe's items by their positions, and resizing it in that order.
 *
 * A stripe keeps its buckets as it is resized: each item only moves to the row that the new size
 * gives its position. So it can be done a range at a time, with the lock dropped in between, and
 * no hold of an item lock grows with the cache. Growing works from the last row down, and shrinking
 * from the first row up, so that the items always move into rows which have just been cleared.
 *
 *     position:  0                  split                            2^32
 *                | fewer_rows       | more_rows                      |
 *                     growing  <--  |  -->  shrinking
 *
 * All of it is called under the stripe's lock.
 */
#pragma once

#include "cache/index/index.h"

#define POSITION_END ((uint64_t)1 << 32)
#define RANGE_ITEMS_MAX 256

/* The items whose positions are in [from, to), in no order. */
struct hash_range {
    uint64_t from, to;
    size_t count;
    struct hashed_ref items[RANGE_ITEMS_MAX];
};

/* Collects about `wanted` items from `from` upwards, and says where it stopped. */
void stripe_collect(const struct index *index, uint32_t stripe, uint64_t from, size_t wanted,
                    struct hash_range *range);

static inline bool stripe_is_resizing(const struct stripe *stripe)
{
    return load_relaxed(&stripe->fewer_rows) != load_relaxed(&stripe->more_rows);
}

/* Of one that is not being resized. */
static inline uint32_t stripe_rows(const struct stripe *stripe)
{
    return load_relaxed(&stripe->more_rows);
}

/* `rows` is another size, in whole tiles, that holds its items. False if memory is short. */
bool stripe_begin_resize(struct index *index, uint32_t number, uint32_t rows);
/* Moves a couple of hundred items. */
void stripe_continue_resize(struct index *index, uint32_t number);
