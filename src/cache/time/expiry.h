/*
 * An expiry counts eighths of a second from when the cache opened, rounded down, so a TTL is never
 * exceeded and ends under 0.125 s early. Past 8.5 years it counts seconds, and reaches 76 years.
 */
#pragma once

#include "base/compiler.h"
#include "cache/cache.h"

#define EXPIRY_STEP_MS 125
#define FINE_EXPIRIES ((int64_t)1 << 31)
#define FINE_MS (FINE_EXPIRIES * EXPIRY_STEP_MS)

/* Times here are milliseconds since the cache opened. */
static inline cache_expiry expiry_from_ms(int64_t ms)
{
    if (likely(ms < FINE_MS))
        return (cache_expiry)(MAX(ms, 0) / EXPIRY_STEP_MS);
    return (cache_expiry)MIN(FINE_EXPIRIES + (ms - FINE_MS) / 1000, (int64_t)CACHE_NEVER - 1);
}

static inline int64_t expiry_to_ms(cache_expiry expiry)
{
    if (expiry < FINE_EXPIRIES)
        return (int64_t)expiry * EXPIRY_STEP_MS;
    return FINE_MS + (expiry - FINE_EXPIRIES) * 1000;
}

/* Rounded up; 0 if past; -1 for CACHE_NEVER. */
static inline int64_t expiry_seconds_left(cache_expiry expiry, int64_t now_ms)
{
    if (expiry == CACHE_NEVER)
        return -1;
    return (MAX(expiry_to_ms(expiry) - now_ms, 0) + 999) / 1000;
}
