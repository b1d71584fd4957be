/*
 * A four-byte lock that spins briefly and then sleeps, since its holder may have been throttled.
 *
 * Each use names the lock's rank. A thread may wait for a lock only if it outranks every lock that
 * the thread holds; out of order it may only try. Debug builds assert this.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/compiler.h"

enum lock_rank {
    RANK_TASK, /* a long job that one thread does at a time */
    RANK_ITEM,
    RANK_QUEUE,
    RANK_SLABS,
    RANK_PAGES,
    RANK_LEAF, /* statistics and settings: nothing is acquired under these */
    LOCK_RANKS,
};

enum lock_state {
    LOCK_FREE,
    LOCK_HELD,
    LOCK_CONTENDED
};

/* Zeroed memory is a free lock. */
struct lock {
    _Atomic uint32_t state;
};

/* Both return with the lock taken. The first spins before it sleeps. */
void lock_wait(struct lock *lock);
void lock_sleep(struct lock *lock);
void lock_wake(struct lock *lock);

/* The calling thread's record of what it holds, which only debug builds keep. */
void lock_note_taken(enum lock_rank rank);
void lock_note_released(enum lock_rank rank);
bool lock_may_wait(enum lock_rank rank);
void lock_assert_may_wait(enum lock_rank rank);

static inline bool lock_try(struct lock *lock, enum lock_rank rank)
{
    uint32_t expected = LOCK_FREE;
    bool taken = atomic_compare_exchange_strong_explicit(
        &lock->state, &expected, LOCK_HELD, memory_order_acquire, memory_order_relaxed);
    if (HEARTH_DEBUG && taken)
        lock_note_taken(rank);
    return taken;
}

static inline void lock_take(struct lock *lock, enum lock_rank rank)
{
    if (HEARTH_DEBUG)
        lock_assert_may_wait(rank);
    if (likely(lock_try(lock, rank)))
        return;
    lock_wait(lock);
    if (HEARTH_DEBUG)
        lock_note_taken(rank);
}

static inline void lock_release(struct lock *lock, enum lock_rank rank)
{
    if (HEARTH_DEBUG)
        lock_note_released(rank);
    /* A plain store could wait in the store buffer while a waiter goes to sleep unseen. */
    if (unlikely(atomic_exchange_explicit(&lock->state, LOCK_FREE, memory_order_release) ==
                 LOCK_CONTENDED))
        lock_wake(lock);
}
