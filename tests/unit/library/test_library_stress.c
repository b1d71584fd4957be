/* libhearth under more threads than it has seats, in a cache that is always full. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include "library/handle.h"

#include <cmocka.h>

#define THREADS 12
#define ROUNDS 1500
#define KEYS 2000
#define BATCH 4
#define VALUE_MAX 9000

struct caller {
    pthread_t thread;
    struct hearth *cache;
    unsigned seed;
    uint64_t hits, misses, stores, faults;
    unsigned char values[BATCH][VALUE_MAX];
};

/* A value is one byte throughout, which depends on its key and its length. */
static unsigned char filler(int key, size_t length)
{
    return (unsigned char)((size_t)key + length);
}

static void judge(struct caller *caller, const struct hearth_lookup *lookup)
{
    const unsigned char *value = lookup->buffer;
    size_t length = lookup->value_length;
    if (lookup->status == HEARTH_NOT_FOUND)
        caller->misses++;
    else if (lookup->status == HEARTH_OK && value[0] == filler(*(const int *)lookup->key, length) &&
             memcmp(value, value + 1, length - 1) == 0)
        caller->hits++;
    else
        caller->faults++;
}

static void *call(void *argument)
{
    struct caller *caller = argument;
    for (int round = 0; round < ROUNDS; round++) {
        int keys[BATCH];
        struct hearth_lookup lookups[BATCH];
        for (size_t i = 0; i < BATCH; i++) {
            keys[i] = rand_r(&caller->seed) % KEYS;
            lookups[i] = (struct hearth_lookup){.key = &keys[i],
                                                .key_length = sizeof keys[i],
                                                .buffer = caller->values[i],
                                                .capacity = VALUE_MAX};
        }
        size_t length = 1 + (size_t)rand_r(&caller->seed) % VALUE_MAX;
        memset(caller->values[0], filler(keys[0], length), length);
        caller->stores += hearth_set(caller->cache, &keys[0], sizeof keys[0], caller->values[0],
                                     length, 0) == HEARTH_OK;
        if (round % 8 == 0)
            hearth_delete(caller->cache, &keys[1], sizeof keys[1]);

        caller->faults +=
            hearth_get_batch(caller->cache, lookups, BATCH, sizeof lookups[0]) != HEARTH_OK;
        for (size_t i = 0; i < BATCH; i++)
            judge(caller, &lookups[i]);
    }
    return NULL;
}

static void values_stay_whole_and_counts_add_up(void **state)
{
    (void)state;
    struct hearth *cache;
    struct hearth_options options = {.memory_limit = 6 * MIB};
    assert_int_equal(hearth_open(&cache, &options, sizeof options), HEARTH_OK);

    static struct caller callers[THREADS];
    for (unsigned i = 0; i < THREADS; i++) {
        callers[i].cache = cache;
        callers[i].seed = i;
        assert_int_equal(pthread_create(&callers[i].thread, NULL, call, &callers[i]), 0);
    }
    struct hearth_stats stats, seen = {0};
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(callers[i].thread, NULL);
        assert_int_equal(hearth_get_stats(cache, &stats, sizeof stats), HEARTH_OK);
        assert_int_equal(callers[i].faults, 0);
        seen.hits += callers[i].hits;
        seen.misses += callers[i].misses;
        seen.stores += callers[i].stores;
    }
    assert_int_equal(stats.hits, seen.hits);
    assert_int_equal(stats.misses, seen.misses);
    assert_int_equal(stats.stores, seen.stores);
    assert_true(stats.hits > 0 && stats.evictions > 0);
    hearth_close(cache);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(values_stay_whole_and_counts_add_up)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
