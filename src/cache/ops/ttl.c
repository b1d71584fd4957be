/* Expiries as the protocols give them, and flushes. */
#include "cache/core/worker.h"

cache_expiry cache_expiry_of(const struct cache_worker *worker, int64_t exptime)
{
    if (exptime == 0)
        return CACHE_NEVER;
    if (exptime < 0)
        return CACHE_NOW;
    if (exptime <= CACHE_RELATIVE_MAX_SECONDS)
        return expiry_from_ms(worker->now_ms + exptime * 1000);
    int64_t unix_ms = MIN(exptime, INT64_MAX / 2000) * 1000;
    return expiry_from_ms(worker->now_ms + unix_ms - time_wall_ms(&worker->cache->time));
}

int64_t cache_seconds_left(const struct cache_worker *worker, cache_expiry expiry)
{
    return expiry_seconds_left(expiry, worker->now_ms);
}

int64_t cache_unix_time(const struct cache_worker *worker)
{
    return time_wall_ms(&worker->cache->time) / 1000;
}

void cache_flush(struct cache_worker *worker, cache_expiry when)
{
    COUNT(worker, 0, cmd_flush);
    time_flush(&worker->cache->time, when, worker->now);
}

void cache_note_refused_flush(struct cache_worker *worker)
{
    COUNT(worker, 0, cmd_flush);
}
