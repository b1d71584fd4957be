/*
 * The cache's two measures of time, each 32 bits in an item.
 *
 * An expiry counts eighths of a second from when the cache opened, rounded down, so a TTL is never
 * exceeded and ends under 0.125 s early. Past 8.5 years it counts seconds, and reaches 76 years.
 *
 * A stamp says when an item was last used, in 128ths of a second, and wraps. Stamps also carry out
 * flushes: a flush advances the current stamp and makes it the floor, and an item stamped below the
 * floor is dead. Both are in one word, so every operation is wholly before or after a flush.
 */
#pragma once

#include "base/lock.h"
#include "cache/item.h"

#define STAMPS_PER_SECOND 128
#define EXPIRY_STEP_MS 125

/* An age that a sweep of every page, once in a while, holds each item to: 97 days. */
#define AGE_MAX ((uint32_t)1 << 30)

struct epoch {
    _Alignas(uint64_t) uint32_t stamp;
    uint32_t floor;
};

struct timeline {
    const struct clock *clock;
    int64_t origin_ms;

    /* Written under the lock. */
    _Atomic struct epoch epoch;
    _Atomic int64_t tick;          /* the clock when the stamp last advanced, in stamps */
    _Atomic cache_expiry flush_at; /* or CACHE_NEVER */
    _Atomic uint32_t flushes;
    _Atomic uint32_t eras; /* how often AGE_MAX has passed */
    _Atomic int64_t flush_seconds;

    struct lock lock;
    uint32_t era_stamp;
};

void timeline_init(struct timeline *timeline, const struct clock *clock);
/* Reads the clock, and brings the stamp and any pending flush up to it. Returns the time. */
int64_t timeline_advance(struct timeline *timeline);
void timeline_flush(struct timeline *timeline, cache_expiry when, cache_expiry now);

/* To and from milliseconds since the cache opened. */
cache_expiry expiry_from_ms(int64_t ms);
int64_t expiry_to_ms(cache_expiry expiry);

/* Read it under an item's lock, to judge or stamp that item. */
static inline struct epoch timeline_epoch(const struct timeline *timeline)
{
    return atomic_load_explicit(&timeline->epoch, memory_order_acquire);
}

static inline bool item_is_flushed(const struct item *item, struct epoch epoch)
{
    return epoch.stamp - load_relaxed(&item->stamp) > epoch.stamp - epoch.floor;
}

/* Also right for a stamp that was set just after the epoch was read. */
static inline uint32_t stamp_age(uint32_t stamp, struct epoch epoch)
{
    uint32_t age = epoch.stamp - stamp;
    return age > UINT32_MAX - AGE_MAX / 2 ? 0 : age;
}

static inline uint32_t item_age(const struct item *item, struct epoch epoch)
{
    return stamp_age(load_relaxed(&item->stamp), epoch);
}
