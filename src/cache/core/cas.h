/*
 * Choosing CAS numbers, with no counter that all workers share.
 *
 *     CAS = tick * arenas + arena
 *
 * Each arena counts its own ticks, so no two numbers are the same. A new tick is also above the
 * last that was used in the key's stripe, whose line the change has anyway: they are Lamport
 * clocks. So a key's CAS always rises, even across deletes, whichever workers store it.
 */
#pragma once

#include "cache/core/worker.h"

/* With CAS off every item has 0, which matches nothing. */
static inline bool item_matches_cas(const struct item *item, const struct cache_cas *cas)
{
    return !cas->compare || (cas->expected == item_cas(item) && cas->expected != 0);
}

/* Under the item lock: the CAS after a change. `previous` is the key's until now, or 0. */
static inline uint64_t cas_next(struct cache_worker *worker, uint64_t hash,
                                const struct cache_cas *cas, uint64_t previous)
{
    const struct cache *cache = worker->cache;
    if (unlikely(!cache->config.cas || cas->assigned))
        return cache->config.cas ? cas->assigned : 0;

    struct arena *arena = worker->home;
    uint64_t *stripe_tick = &stripe_of(&cache->index, hash)->cas_tick;
    for (;;) {
        uint64_t last = load_relaxed(&arena->cas_tick);
        uint64_t tick = MAX(last, *stripe_tick) + 1;
        if (unlikely(!atomic_compare_exchange_strong(&arena->cas_tick, &last, tick)))
            continue;
        *stripe_tick = tick;
        uint64_t next = tick * cache->arena_count + arena_id(arena);
        /* `previous` may have been a client's choice. */
        if (likely(next != previous))
            return next;
    }
}

/* What the worker's next CAS will need, unless the numbers grow long in the meantime. */
static inline enum item_kind cas_likely_kind(const struct cache_worker *worker)
{
    const struct cache *cache = worker->cache;
    uint64_t tick = load_relaxed(&worker->home->cas_tick);
    return item_kind_for(cache->config.cas ? (tick + 1) * cache->arena_count : 0);
}

/* A number above all that the cache has chosen. */
static inline uint64_t cas_floor(const struct cache *cache)
{
    uint64_t highest = 0;
    FOR_EACH_ARENA(arena, cache) {
        uint64_t tick = arena->cas_tick;
        highest = MAX(highest, tick);
    }
    return (highest + 1) * cache->arena_count;
}

/* For a cache that has chosen none: it will choose none below `floor`. */
static inline void cas_set_floor(struct cache *cache, uint64_t floor)
{
    FOR_EACH_ARENA(arena, cache)
        arena->cas_tick = (MAX(floor, 1) - 1) / cache->arena_count;
}
