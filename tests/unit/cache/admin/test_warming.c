/* Copies of another cache's items: they undo nothing that a client did, and push nothing out. */
#include "cache/event.h"
#include "cache/warming.h"
#include "support/engine.h"

#define LENGTH 100

static struct engine *open_warming(size_t megabytes, enum cache_lru_mode mode)
{
    struct engine *engine = engine_open(engine_config(megabytes, mode));
    assert_true(cache_warming_begin(engine->worker));
    return engine;
}

static void close_warming(struct engine *engine)
{
    cache_warming_end(engine->cache);
    assert_int_equal(engine_stats(engine)->charged_bytes, 0);
    engine_close(engine);
}

static enum cache_status copy_with(struct engine *engine, unsigned number, uint32_t length,
                                   struct cache_copied copied)
{
    static char value[64 * KIB];
    struct cache_hold draft;
    struct cache_key key = engine_begin(engine, number);
    enum cache_status status = cache_warming_draft(engine->worker, &key, 0, length, &draft);
    if (status == CACHE_OK) {
        engine_value(number, value, length);
        cache_hold_write(engine->worker, &draft, (struct slice){value, length});
        status = cache_warming_store(engine->worker, &key, &draft, &copied);
    }
    engine_end(engine);
    return status;
}

static enum cache_status copy(struct engine *engine, unsigned number, uint32_t length)
{
    return copy_with(engine, number, length, (struct cache_copied){CACHE_WARMING_NO_TTL, 0, false});
}

static void a_copy_keeps_its_ttl_and_idle_time(void **state)
{
    (void)state;
    struct engine *engine = open_warming(8, CACHE_LRU_ADAPTIVE);
    assert_int_equal(copy_with(engine, 1, 50000, (struct cache_copied){3000, 40, true}), CACHE_OK);
    assert_int_equal(copy_with(engine, 2, 1, (struct cache_copied){-5, 0, false}),
                     CACHE_NOT_STORED);
    struct cache_view view = engine_peek(engine, 1);
    assert_true(view.idle_seconds == 3640 && view.binary_key && view.cas != 0);
    engine_wait(engine, 2800);
    assert_true(engine_get(engine, 1));
    engine_wait(engine, 200);
    assert_false(engine_get(engine, 1));
    close_warming(engine);
}

static void a_key_that_a_client_has_used_is_not_copied(void **state)
{
    (void)state;
    struct engine *engine = open_warming(8, CACHE_LRU_ADAPTIVE);
    cache_observe(engine->cache, 0);
    assert_false(engine_get(engine, 1));
    assert_false(engine_delete(engine, 2));
    engine_set(engine, 3, 1, 0);
    engine_set(engine, 4, 1, -1);
    assert_int_equal(engine_try_set(engine, 5, 2 * MIB, 0), CACHE_TOO_LARGE);
    assert_int_equal(copy(engine, 6, LENGTH), CACHE_OK);
    assert_true(engine_delete(engine, 6));
    engine_settle(engine);

    for (unsigned key = 1; key <= 6; key++)
        assert_int_equal(copy(engine, key, LENGTH), CACHE_NOT_STORED);
    assert_int_equal(copy(engine, 7, LENGTH), CACHE_OK);
    assert_int_equal(copy(engine, 7, LENGTH), CACHE_NOT_STORED);
    assert_int_equal(engine_peek(engine, 3).value_length, 1);
    close_warming(engine);
}

/* With more keys on record than it was made for, it refuses too much, and never too little. */
static void the_record_errs_seldom_and_only_towards_refusing(void **state)
{
    (void)state;
    struct engine *engine = open_warming(8, CACHE_LRU_ADAPTIVE);
    size_t charged = engine_stats(engine)->charged_bytes;
    engine_get_range(engine, 0, 10000);
    for (unsigned key = 1000000; key < 1020000; key++)
        assert_int_equal(copy(engine, key, 1), CACHE_OK);
    engine_get_range(engine, 0, 400000);
    for (unsigned key = 0; key < 400000; key += 7)
        assert_int_equal(copy(engine, key, 1), CACHE_NOT_STORED);
    assert_int_equal(engine_stats(engine)->charged_bytes, charged);
    close_warming(engine);
}

static void a_prefix_holds_against_later_copies(void **state)
{
    (void)state;
    struct engine *engine = open_warming(8, CACHE_LRU_ADAPTIVE);
    struct slice whole = engine_begin(engine, 5).name;
    cache_warming_exclude_prefix(engine->worker, whole);
    engine_end(engine);
    assert_int_equal(copy(engine, 5, LENGTH), CACHE_NOT_STORED);
    assert_int_equal(copy(engine, 6, LENGTH), CACHE_OK);

    struct slice shared = {engine_begin(engine, 5).name.data, 1};
    cache_warming_exclude_prefix(engine->worker, shared);
    engine_end(engine);
    assert_int_equal(copy(engine, 7, LENGTH), CACHE_NOT_STORED);
    close_warming(engine);
}

static void a_flush_ends_copying_even_if_it_is_delayed(void **state)
{
    (void)state;
    for (int64_t delay = -1; delay <= 10; delay += 11) {
        struct engine *engine = open_warming(8, CACHE_LRU_ADAPTIVE);
        assert_int_equal(copy(engine, 1, LENGTH), CACHE_OK);
        assert_false(cache_warming_was_flushed(engine->cache));
        engine_flush(engine, delay);
        assert_true(cache_warming_was_flushed(engine->cache));
        assert_int_equal(copy(engine, 2, LENGTH), CACHE_NOT_STORED);
        engine_wait(engine, 10000);
        assert_int_equal(engine_get_range(engine, 1, 2), 0);
        close_warming(engine);
    }
}

static void copies_fill_free_memory_and_are_the_first_to_go(void **state)
{
    (void)state;
    static const uint32_t lengths[] = {1, LENGTH, 3000, 60000};
    for (unsigned round = 0; round < 3 * ARRAY_LENGTH(lengths); round++) {
        struct engine *engine = open_warming(8, (enum cache_lru_mode)(round % 3));
        uint32_t length = lengths[round / 3];
        engine_wait(engine, 1000);
        engine_set_range(engine, 0, 5000, LENGTH, 0);
        engine_wait(engine, 1000);
        unsigned key = 100000;
        for (; copy(engine, key, length) != CACHE_NO_MEMORY; key++) {
            if (key % 1000 == 0)
                engine_settle(engine);
        }
        engine_settle(engine);
        assert_int_equal(engine_stats(engine)->total.evicted, 0);
        assert_true(engine_stats(engine)->free_pages * engine_stats(engine)->page_size < MIB);
        assert_true(engine_stats(engine)->bytes > 4 * MIB);

        engine_set_range(engine, 5000, 4000, 500, 0);
        assert_true(engine_stats(engine)->total.evicted > 0);
        assert_int_equal(engine_count_range(engine, 0, 9000), 9000);
        assert_int_equal(engine_count_range(engine, 100000, 10), 10);
        close_warming(engine);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_copy_keeps_its_ttl_and_idle_time),
        cmocka_unit_test(a_key_that_a_client_has_used_is_not_copied),
        cmocka_unit_test(the_record_errs_seldom_and_only_towards_refusing),
        cmocka_unit_test(a_prefix_holds_against_later_copies),
        cmocka_unit_test(a_flush_ends_copying_even_if_it_is_delayed),
        cmocka_unit_test(copies_fill_free_memory_and_are_the_first_to_go),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
