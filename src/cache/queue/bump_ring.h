/*
 * A worker's buffer of items that became active in COLD (rule L4). They are not held: each is
 * looked up again. The worker adds to it, and whoever holds its lock takes from it.
 */
#pragma once

#include "base/lock.h"
#include "cache/memory/item.h"

#define BUMPS_MAX 2048

/* It starts as zeros. */
struct bump_ring {
    _Atomic uint32_t added;
    _Alignas(CACHE_LINE) _Atomic uint32_t taken;
    struct lock lock;
    struct hashed_ref bumps[BUMPS_MAX];
};

/* False if it is full. */
static inline bool bump_ring_add(struct bump_ring *ring, struct hashed_ref bump)
{
    uint32_t added = load_relaxed(&ring->added);
    if (added - atomic_load_explicit(&ring->taken, memory_order_acquire) == BUMPS_MAX)
        return false;
    ring->bumps[added % BUMPS_MAX] = bump;
    atomic_store_explicit(&ring->added, added + 1, memory_order_release);
    return true;
}

static inline uint32_t bump_ring_count(const struct bump_ring *ring)
{
    uint32_t taken = load_relaxed(&ring->taken);
    return atomic_load_explicit(&ring->added, memory_order_acquire) - taken;
}

/* Takes up to RUN_MAX, or none if another thread is taking. Returns how many. */
static inline size_t bump_ring_take(struct bump_ring *ring, struct hashed_ref *run)
{
    if (!lock_try(&ring->lock, RANK_LEAF))
        return 0;
    uint32_t taken = load_relaxed(&ring->taken);
    uint32_t count = bump_ring_count(ring);
    count = MIN(count, RUN_MAX);
    for (uint32_t i = 0; i < count; i++)
        run[i] = ring->bumps[(taken + i) % BUMPS_MAX];
    atomic_store_explicit(&ring->taken, taken + count, memory_order_release);
    lock_release(&ring->lock, RANK_LEAF);
    return count;
}
