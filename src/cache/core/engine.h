/* A cache: the parts that it is made of. Each part's own functions look after its fields. */
#pragma once

#include "base/background.h"
#include "cache/core/arena.h"
#include "cache/core/budget.h"
#include "cache/core/settings.h"
#include "cache/core/tier_state.h"
#include "cache/index/exclusions.h"
#include "cache/index/index.h"
#include "cache/memory/expiry_marks.h"
#include "cache/time/timekeeper.h"

/* See cache/warming.h. */
struct warming {
    struct exclusions exclusions;
    uint32_t stamp, flushes; /* as it began */
};

struct cache {
    /* Read on every request, and seldom written. */
    struct cache_config config; /* fixed; its `tuning` is the first, not the current */
    struct arena *arenas;
    unsigned arena_count; /* the most that any memory limit will use */
    struct index index;
    struct expiry_marks expiry_marks;
    struct live_settings settings;
    struct pages pages;
    _Alignas(CACHE_LINE) struct timekeeper time;

    _Alignas(CACHE_LINE) _Atomic int64_t temp_bytes; /* gauges.h */

    _Alignas(CACHE_LINE) struct budget budget;
    _Atomic unsigned pages_moving; /* upkeep/mover.h */

    /* Only grows: a closed worker keeps its counts, and waits to be opened again. */
    _Atomic(struct cache_worker *) workers;

    _Alignas(CACHE_LINE) struct tier tier;
    struct warming warming;
    struct background maintainer_thread, crawler_thread;

    /* Private to the modules of these names, in upkeep/ and observe/. */
    struct page_limit *page_limit;
    struct maintainer *maintainer;
    struct crawler *crawler;
    struct samples *samples;
    struct totals *totals;
};

static inline struct arena *arenas_end(const struct cache *cache)
{
    return cache->arenas + cache->arena_count;
}

#define FOR_EACH_ARENA(arena, cache) \
    for (struct arena * (arena) = (cache)->arenas; (arena) < arenas_end(cache); (arena)++)

/* The pages' bytes, but for their holes. */
static inline uint64_t occupied_bytes(const struct cache *cache)
{
    uint64_t bytes = 0;
    FOR_EACH_ARENA(arena, cache)
        bytes += slabs_occupied_bytes(&arena->slabs);
    return bytes;
}
