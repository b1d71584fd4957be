/* A release must wake a waiter that goes to sleep at that very moment. */
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "base/clock.h"
#include "base/lock.h"

#include <cmocka.h>

#define ROUNDS 20000
#define TRYING_NS INT64_C(3000000000)
#define HUNG_NS INT64_C(20000000000)

static struct {
    struct lock lock;
    _Alignas(CACHE_LINE) _Atomic int round;
    _Alignas(CACHE_LINE) _Atomic int finished;
    /* The waiter's own lines. The holder's stores to them delay its release in the store buffer. */
    _Alignas(CACHE_LINE) _Atomic char ballast[8][CACHE_LINE];
} shared;

static void write_ballast(void)
{
    for (size_t line = 0; line < ARRAY_LENGTH(shared.ballast); line++)
        store_relaxed(&shared.ballast[line][0], 1);
}

static bool changes_from(_Atomic int *word, int value)
{
    int64_t deadline = clock_steady_ns() + HUNG_NS;
    for (unsigned polls = 1; *word == value; polls++) {
        if (polls % 4096 == 0 && (sched_yield(), clock_steady_ns() > deadline))
            return false;
    }
    return true;
}

static void *wait_each_round(void *argument)
{
    for (int round = 0; changes_from(&shared.round, round) && shared.round > 0;) {
        lock_sleep(&shared.lock);
        lock_enter(RANK_ITEM);
        lock_release(&shared.lock, RANK_ITEM);
        write_ballast();
        shared.finished = ++round;
    }
    return argument;
}

static void no_wake_up_is_lost(void **state)
{
    (void)state;
    pthread_t waiter;
    assert_int_equal(pthread_create(&waiter, NULL, wait_each_round, NULL), 0);
    int64_t stop_ns = clock_steady_ns() + TRYING_NS;
    for (int round = 1; round <= ROUNDS && clock_steady_ns() < stop_ns; round++) {
        lock_take(&shared.lock, RANK_ITEM);
        shared.round = round;
        for (volatile int delay = round % 512; delay > 0; delay--)
            continue;
        write_ballast();
        lock_release(&shared.lock, RANK_ITEM);
        assert_true(changes_from(&shared.finished, round - 1));
    }
    shared.round = -1;
    pthread_join(waiter, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(no_wake_up_is_lost)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
