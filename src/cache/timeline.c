#include "cache/timeline.h"

#include "cache/engine.h"

#define FINE_EXPIRIES ((int64_t)1 << 31)
#define FINE_MS (FINE_EXPIRIES * EXPIRY_STEP_MS)

/* The floor trails this far behind, which no swept item can reach, and which cannot wrap. */
#define FLOOR_DEPTH (3 * AGE_MAX)

cache_expiry expiry_from_ms(int64_t ms)
{
    if (likely(ms < FINE_MS))
        return (cache_expiry)(MAX(ms, 0) / EXPIRY_STEP_MS);
    return (cache_expiry)MIN(FINE_EXPIRIES + (ms - FINE_MS) / 1000, (int64_t)CACHE_NEVER - 1);
}

int64_t expiry_to_ms(cache_expiry expiry)
{
    if (expiry < FINE_EXPIRIES)
        return (int64_t)expiry * EXPIRY_STEP_MS;
    return FINE_MS + (expiry - FINE_EXPIRIES) * 1000;
}

void timeline_init(struct timeline *timeline, const struct clock *clock)
{
    timeline->clock = clock;
    timeline->origin_ms = clock->steady_ms(clock);
    atomic_init(&timeline->epoch, ((struct epoch){.floor = 0 - FLOOR_DEPTH}));
    atomic_init(&timeline->flush_at, CACHE_NEVER);
}

/* Under the lock. */
static void flush_now(struct timeline *timeline)
{
    uint32_t stamp = timeline_epoch(timeline).stamp + 1;
    atomic_store(&timeline->epoch, ((struct epoch){stamp, stamp}));
    atomic_store(&timeline->flush_at, CACHE_NEVER);
    timeline->flushes++;
}

/* Under the lock. */
static void advance_stamp(struct timeline *timeline, int64_t ticks)
{
    struct epoch epoch = timeline_epoch(timeline);
    epoch.stamp += (uint32_t)MIN(ticks, AGE_MAX / 4);
    if (epoch.stamp - epoch.floor > FLOOR_DEPTH)
        epoch.floor = epoch.stamp - FLOOR_DEPTH;
    atomic_store(&timeline->epoch, epoch);

    if (epoch.stamp - timeline->era_stamp >= AGE_MAX) {
        timeline->era_stamp = epoch.stamp;
        timeline->eras++;
    }
}

int64_t timeline_advance(struct timeline *timeline)
{
    int64_t ms = timeline->clock->steady_ms(timeline->clock) - timeline->origin_ms;
    int64_t tick = ms * STAMPS_PER_SECOND / 1000;
    cache_expiry now = expiry_from_ms(ms);
    if (likely(tick <= timeline->tick && now < timeline->flush_at))
        return ms;

    lock_take(&timeline->lock, RANK_LEAF);
    if (now >= timeline->flush_at)
        flush_now(timeline);
    if (tick > timeline->tick) {
        advance_stamp(timeline, tick - timeline->tick);
        timeline->tick = tick;
    }
    lock_release(&timeline->lock, RANK_LEAF);
    return ms;
}

void timeline_flush(struct timeline *timeline, cache_expiry when, cache_expiry now)
{
    lock_take(&timeline->lock, RANK_LEAF);
    if (when <= now)
        flush_now(timeline);
    else
        timeline->flush_at = when;
    timeline->flush_seconds = expiry_to_ms(MAX(when, now)) / 1000;
    lock_release(&timeline->lock, RANK_LEAF);
}

cache_expiry cache_expiry_of(const struct cache_worker *worker, int64_t exptime)
{
    if (exptime == 0)
        return CACHE_NEVER;
    if (exptime < 0)
        return CACHE_NOW;
    if (exptime <= CACHE_RELATIVE_MAX_SECONDS)
        return expiry_from_ms(worker->now_ms + exptime * 1000);
    const struct clock *clock = worker->cache->timeline.clock;
    int64_t unix_ms = MIN(exptime, INT64_MAX / 2000) * 1000;
    return expiry_from_ms(worker->now_ms + unix_ms - clock->wall_ms(clock));
}

int64_t cache_seconds_left(const struct cache_worker *worker, cache_expiry expiry)
{
    if (expiry == CACHE_NEVER)
        return -1;
    return (MAX(expiry_to_ms(expiry) - worker->now_ms, 0) + 999) / 1000;
}

int64_t cache_unix_time(const struct cache_worker *worker)
{
    const struct clock *clock = worker->cache->timeline.clock;
    return clock->wall_ms(clock) / 1000;
}

void cache_flush(struct cache_worker *worker, cache_expiry when)
{
    COUNT(worker, 0, cmd_flush);
    timeline_flush(&worker->cache->timeline, when, worker->now);
}

void cache_note_refused_flush(struct cache_worker *worker)
{
    COUNT(worker, 0, cmd_flush);
}
