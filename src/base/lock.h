/*
 * A four-byte lock that spins briefly and then sleeps, since its holder may have been throttled.
 *
 *     | version: 30 | sleepers: 1 | held: 1 |
 *
 * Each release advances the version, so a reader can do without the lock, as with a seqlock.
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

#define LOCK_HELD 1U
#define LOCK_SLEEPERS 2U
#define LOCK_FLAGS (LOCK_HELD | LOCK_SLEEPERS)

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
void lock_assert_may_wait(enum lock_rank rank);

/* A benchmark that times the locks compiles their users with LOCKS_TIMED=1, and defines these. */
#ifndef LOCKS_TIMED
#define LOCKS_TIMED 0
#endif
void lock_timer_start(void);
void lock_timer_stop(const struct lock *lock, enum lock_rank rank);

static inline void lock_enter(enum lock_rank rank)
{
    /* A reader that sees any of the holder's writes must also see the lock as held. */
    if (rank == RANK_ITEM)
        fence(memory_order_release);
    if (HEARTH_DEBUG)
        lock_note_taken(rank);
    if (LOCKS_TIMED)
        lock_timer_start();
}

static inline bool lock_try(struct lock *lock, enum lock_rank rank)
{
    if (atomic_fetch_or_explicit(&lock->state, LOCK_HELD, memory_order_acquire) & LOCK_HELD)
        return false;
    lock_enter(rank);
    return true;
}

static inline void lock_take(struct lock *lock, enum lock_rank rank)
{
    if (HEARTH_DEBUG)
        lock_assert_may_wait(rank);
    if (likely(lock_try(lock, rank)))
        return;
    lock_wait(lock);
    lock_enter(rank);
}

static inline void lock_release(struct lock *lock, enum lock_rank rank)
{
    if (HEARTH_DEBUG)
        lock_note_released(rank);
    if (LOCKS_TIMED)
        lock_timer_stop(lock, rank);
    /* A plain store could wait in the store buffer while a waiter goes to sleep unseen. */
    uint32_t next = (load_relaxed(&lock->state) | LOCK_FLAGS) + 1;
    if (unlikely(atomic_exchange_explicit(&lock->state, next, memory_order_release) &
                 LOCK_SLEEPERS))
        lock_wake(lock);
}

/* ---- Reading without the lock: take its version, read, and see whether it is unchanged ---- */

uint32_t lock_spin_until_free(const struct lock *lock);

/* Spins while the lock is held, but not for ever: the result may have LOCK_HELD set. */
static inline uint32_t lock_version(const struct lock *lock)
{
    uint32_t state = atomic_load_explicit(&lock->state, memory_order_acquire);
    return likely(!(state & LOCK_HELD)) ? state : lock_spin_until_free(lock);
}

/* Whether nobody has taken the lock since it was free at that version. */
static inline bool lock_is_unchanged(const struct lock *lock, uint32_t version)
{
    fence(memory_order_acquire);
    return load_relaxed(&lock->state) == version;
}

/* Takes the lock if it is unchanged, so that what was read without it still holds. */
static inline bool lock_try_unchanged(struct lock *lock, uint32_t version, enum lock_rank rank)
{
    if (!atomic_compare_exchange_strong_explicit(&lock->state, &version, version | LOCK_HELD,
                                                 memory_order_acq_rel, memory_order_relaxed))
        return false;
    lock_enter(rank);
    return true;
}
