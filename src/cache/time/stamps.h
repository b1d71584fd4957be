/*
 * A stamp says when an item was last used, in 128ths of a second, and wraps. Stamps also carry out
 * flushes: a flush advances the current stamp and makes it the floor, and an item stamped below the
 * floor is dead. Both are in one word, so every operation is wholly before or after a flush.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define STAMPS_PER_SECOND 128

/* An age that a sweep of every page, once in a while, holds each item to: 97 days. */
#define AGE_MAX ((uint32_t)1 << 30)

/* The range of stamps that are live. */
struct stamps {
    _Alignas(uint64_t) uint32_t now;
    uint32_t flush_floor;
};

static inline bool stamp_is_flushed(uint32_t stamp, struct stamps stamps)
{
    return stamps.now - stamp > stamps.now - stamps.flush_floor;
}

/* Also right for a stamp that was set just after `stamps` was read. */
static inline uint32_t stamp_age(uint32_t stamp, struct stamps stamps)
{
    uint32_t age = stamps.now - stamp;
    return age > UINT32_MAX - AGE_MAX / 2 ? 0 : age;
}
