/* The slow paths of a lock, and the debug builds' check of the order. */
#include "base/lock.h"

#include <assert.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

/* About 20 microseconds: longer than a running thread holds a lock, even for a run of evictions. */
#define SPINS 1000

static void relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

NEVER_INLINE uint32_t lock_spin_until_free(const struct lock *lock)
{
    for (unsigned spin = 0; spin < SPINS && (load_relaxed(&lock->state) & LOCK_HELD); spin++)
        relax();
    return atomic_load_explicit(&lock->state, memory_order_acquire);
}

NEVER_INLINE void lock_wait(struct lock *lock)
{
    for (unsigned spin = 0; spin < SPINS; spin++) {
        if (!(load_relaxed(&lock->state) & LOCK_HELD) &&
            !(atomic_fetch_or(&lock->state, LOCK_HELD) & LOCK_HELD))
            return;
        relax();
    }
    lock_sleep(lock);
}

void lock_sleep(struct lock *lock)
{
    for (uint32_t state; (state = atomic_fetch_or(&lock->state, LOCK_FLAGS)) & LOCK_HELD;)
        syscall(SYS_futex, &lock->state, FUTEX_WAIT_PRIVATE, state | LOCK_FLAGS, NULL, NULL, 0);
}

NEVER_INLINE void lock_wake(struct lock *lock)
{
    syscall(SYS_futex, &lock->state, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

static _Thread_local unsigned held[LOCK_RANKS];

void lock_note_taken(enum lock_rank rank)
{
    assert(held[RANK_LEAF] == 0 && "nothing is acquired under a leaf lock");
    held[rank]++;
}

void lock_note_released(enum lock_rank rank)
{
    assert(held[rank] > 0);
    held[rank]--;
}

void lock_assert_may_wait(enum lock_rank rank)
{
    for (unsigned other = rank; other < LOCK_RANKS; other++)
        assert(held[other] == 0 && "lock taken out of order");
}
