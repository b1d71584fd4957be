/* The list of keys to copy: its order, and its memory. */
#include <stdio.h>

#include "base/number.h"
#include "server/warm/key_list.h"
#include "support/engine.h"

#define MEGABYTES 8
#define KEY_LENGTH 40

/* Each key spells its own idle time. */
static void fill(struct key_list *list, struct engine *engine, unsigned count, unsigned idle_bits)
{
    assert_true(key_list_open(list, engine->cache, engine->worker));
    uint64_t seed = 1;
    for (unsigned i = 0; i < count; i++) {
        char key[KEY_LENGTH + 1];
        unsigned idle = random_below(&seed, (size_t)1 << idle_bits);
        snprintf(key, sizeof key, "%0*u", KEY_LENGTH, idle);
        key_list_add(list, slice_of(key), idle);
    }
    key_list_sort(list);
}

/* Checks the order, and returns how many keys there were. */
static unsigned drain(struct key_list *list, uint32_t *idlest)
{
    unsigned count = 0;
    struct slice key;
    *idlest = 0;
    for (uint32_t idle; key_list_take(list, &key, &idle); count++) {
        uint64_t exact = 0;
        assert_true(key.length == KEY_LENGTH && parse_u64(key, &exact));
        assert_in_range(idle, exact < 64 ? exact : exact - exact / 32, exact);
        assert_true(idle >= *idlest);
        *idlest = idle;
    }
    return count;
}

static void close_both(struct key_list *list, struct engine *engine)
{
    key_list_close(list);
    assert_int_equal(engine_stats(engine)->charged_bytes, 0);
    engine_close(engine);
}

static void keys_come_out_most_recent_first(void **state)
{
    (void)state;
    for (unsigned bits = 0; bits <= 24; bits += 8) {
        struct engine *engine = engine_open(engine_config(MEGABYTES, CACHE_LRU_ADAPTIVE));
        struct key_list list;
        uint32_t idlest;
        fill(&list, engine, 20000, bits);
        assert_true(engine_stats(engine)->charged_bytes >= (size_t)20000 * KEY_LENGTH);
        assert_int_equal(drain(&list, &idlest), 20000);
        assert_int_equal(engine_stats(engine)->charged_bytes, 0);
        close_both(&list, engine);
    }
}

/* About a quarter of these keys fit, so those that are kept have a quarter of the idle times. */
static void a_full_list_keeps_the_most_recent(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(MEGABYTES, CACHE_LRU_ADAPTIVE));
    struct key_list list;
    uint32_t idlest;
    fill(&list, engine, 200000, 6);
    assert_int_equal(engine_stats(engine)->charged_bytes, MEGABYTES * MIB / 4);
    assert_int_equal(drain(&list, &idlest) + list.dropped, 200000);
    assert_in_range(idlest, 15, 16);
    close_both(&list, engine);
}

static void shedding_drops_the_idlest(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(MEGABYTES, CACHE_LRU_ADAPTIVE));
    struct key_list list;
    uint32_t idlest;
    fill(&list, engine, 40000, 6);
    for (size_t half = key_list_size(&list) / 2; key_list_size(&list) > half;)
        assert_true(key_list_shed(&list));
    assert_int_equal(engine_stats(engine)->charged_bytes, key_list_size(&list));
    assert_int_equal(drain(&list, &idlest) + list.dropped, 40000);
    assert_in_range(idlest, 28, 33);
    assert_false(key_list_shed(&list));
    close_both(&list, engine);
}

static void a_list_takes_nothing_from_a_full_cache(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(MEGABYTES, CACHE_LRU_ADAPTIVE));
    engine_fill(engine, 0, 1000);
    uint64_t evicted = engine_stats(engine)->total.evicted;
    struct key_list list;
    fill(&list, engine, 5000, 6);
    assert_int_equal(list.dropped, 5000);
    assert_int_equal(engine_stats(engine)->total.evicted, evicted);
    close_both(&list, engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_come_out_most_recent_first),
        cmocka_unit_test(a_full_list_keeps_the_most_recent),
        cmocka_unit_test(shedding_drops_the_idlest),
        cmocka_unit_test(a_list_takes_nothing_from_a_full_cache),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
