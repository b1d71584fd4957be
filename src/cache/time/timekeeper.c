/* Advancing the stamps with the clock, and flushing. */
#include "cache/time/timekeeper.h"

/* The floor trails this far behind, which no swept item can reach, and which cannot wrap. */
#define FLOOR_DEPTH (3 * AGE_MAX)

void time_init(struct timekeeper *time, const struct clock *clock)
{
    time->clock = clock;
    time->origin_ms = clock->steady_ms(clock);
    atomic_init(&time->stamps, ((struct stamps){.flush_floor = 0 - FLOOR_DEPTH}));
    atomic_init(&time->flush_at, CACHE_NEVER);
}

/* Under the lock. */
static void flush_now(struct timekeeper *time)
{
    uint32_t stamp = time_stamps(time).now + 1;
    atomic_store(&time->stamps, ((struct stamps){stamp, stamp}));
    atomic_store(&time->flush_at, CACHE_NEVER);
    time->flushes++;
}

/* Under the lock. */
static void advance_stamp(struct timekeeper *time, int64_t ticks)
{
    struct stamps stamps = time_stamps(time);
    stamps.now += (uint32_t)MIN(ticks, AGE_MAX / 4);
    if (stamps.now - stamps.flush_floor > FLOOR_DEPTH)
        stamps.flush_floor = stamps.now - FLOOR_DEPTH;
    atomic_store(&time->stamps, stamps);

    if (stamps.now - time->period_start >= AGE_MAX) {
        time->period_start = stamps.now;
        time->age_periods++;
    }
}

int64_t time_advance(struct timekeeper *time)
{
    int64_t ms = time->clock->steady_ms(time->clock) - time->origin_ms;
    int64_t tick = ms * STAMPS_PER_SECOND / 1000;
    cache_expiry now = expiry_from_ms(ms);
    if (likely(tick <= time->tick && now < time->flush_at))
        return ms;

    lock_take(&time->lock, RANK_LEAF);
    if (now >= time->flush_at)
        flush_now(time);
    if (tick > time->tick) {
        advance_stamp(time, tick - time->tick);
        time->tick = tick;
    }
    lock_release(&time->lock, RANK_LEAF);
    return ms;
}

void time_flush(struct timekeeper *time, cache_expiry when, cache_expiry now)
{
    lock_take(&time->lock, RANK_LEAF);
    if (when <= now)
        flush_now(time);
    else
        time->flush_at = when;
    time->flush_seconds = expiry_to_ms(MAX(when, now)) / 1000;
    lock_release(&time->lock, RANK_LEAF);
}
