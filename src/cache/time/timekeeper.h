/* The cache's time: it reads the clock, advances the stamps, and carries out flushes. */
#pragma once

#include "base/lock.h"
#include "cache/time/expiry.h"
#include "cache/time/stamps.h"

struct timekeeper {
    const struct clock *clock;
    int64_t origin_ms;

    /* Written under the lock. */
    _Atomic struct stamps stamps;
    _Atomic int64_t tick;          /* the clock when the stamp last advanced, in stamps */
    _Atomic cache_expiry flush_at; /* or CACHE_NEVER */
    _Atomic uint32_t flushes;
    _Atomic uint32_t age_periods; /* how often AGE_MAX has passed */
    _Atomic int64_t flush_seconds;

    struct lock lock;
    uint32_t period_start;
};

void time_init(struct timekeeper *time, const struct clock *clock);
/*
 * Reads the clock, and brings the stamps and any pending flush up to it. Returns the milliseconds
 * since the cache opened.
 */
int64_t time_advance(struct timekeeper *time);
void time_flush(struct timekeeper *time, cache_expiry when, cache_expiry now);

/* Read them under an item's lock, to judge or stamp that item. */
static inline struct stamps time_stamps(const struct timekeeper *time)
{
    return atomic_load_explicit(&time->stamps, memory_order_acquire);
}

static inline int64_t time_wall_ms(const struct timekeeper *time)
{
    return time->clock->wall_ms(time->clock);
}

/* The steady clock's own reading, which another process can compare with its own. */
static inline int64_t time_steady_ms(const struct timekeeper *time, int64_t since_opening_ms)
{
    return time->origin_ms + since_opening_ms;
}

static inline uint32_t time_flushes(const struct timekeeper *time)
{
    return time->flushes;
}

/* When this changes, every item's age must be brought back within AGE_MAX. */
static inline uint32_t time_age_periods(const struct timekeeper *time)
{
    return time->age_periods;
}

static inline cache_expiry time_pending_flush(const struct timekeeper *time)
{
    return time->flush_at;
}

/* When the last flush took or takes effect, since opening; or 0. */
static inline int64_t time_flush_seconds(const struct timekeeper *time)
{
    return time->flush_seconds;
}
