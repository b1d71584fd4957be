/* Memory moving between arenas. */
#include "support/engine.h"

#define ARENAS 4
#define MEGABYTES 8
#define SIZE 1000

static struct engine *open_with(unsigned arenas, enum cache_lru_mode mode)
{
    struct engine *engine = engine_open(engine_config_with(arenas, MEGABYTES, mode));
    engine->operations_per_ms = 20;
    return engine;
}

static void set_in_turns(struct engine *engine, unsigned first, unsigned count)
{
    for (unsigned key = first; key < first + count; key++) {
        engine_act_in(engine, key % ARENAS);
        engine_set(engine, key, SIZE, 0);
    }
}

static void one_worker_fills_all_of_memory_before_it_evicts(void **state)
{
    (void)state;
    struct engine *one = open_with(1, CACHE_LRU_ADAPTIVE);
    struct engine *several = open_with(ARENAS, CACHE_LRU_ADAPTIVE);
    unsigned held = engine_fill(several, 0, SIZE);
    assert_int_equal(held, engine_fill(one, 0, SIZE));
    assert_true((size_t)held * SIZE > MEGABYTES * MIB / 100 * 85);
    engine_close(one);
    engine_close(several);
}

static void a_new_writer_takes_the_memory_of_idle_arenas(void **state)
{
    (void)state;
    static const size_t sizes[] = {SIZE, 300, 20000};
    for (size_t i = 0; i < 3 * ARRAY_LENGTH(sizes); i++) {
        struct engine *engine = open_with(ARENAS, (enum cache_lru_mode)(i % 3));
        size_t size = sizes[i / 3];
        set_in_turns(engine, 0, 9000);
        engine_wait(engine, 1000);

        /* It loses hardly any of its own while older items are left elsewhere. */
        engine_act_in(engine, 1);
        unsigned count = (unsigned)(MEGABYTES * MIB / 4 * 3 / (size + 50));
        engine->operations_per_ms = size > SIZE ? 1 : 20;
        engine_set_range(engine, 10000, count, size, 0);
        assert_true(engine_count_range(engine, 10000, count) >= count - count / 50);

        engine_set_range(engine, 100000, count, size, 0);
        assert_int_equal(engine_pages_in(engine, 1), engine_stats(engine)->used_pages);
        engine_close(engine);
    }
}

static void items_that_are_read_keep_an_arena_whose_writer_has_left(void **state)
{
    (void)state;
    struct engine *engine = open_with(ARENAS, CACHE_LRU_ADAPTIVE);
    engine_act_in(engine, 0);
    engine_set_range(engine, 0, 7000, SIZE, 0);
    engine_act_in(engine, 1);
    for (unsigned round = 0; round < 12; round++) {
        assert_int_equal(engine_get_range(engine, 5000, 2000), 2000);
        engine_set_range(engine, 10000 + round * 1000, 1000, SIZE, 0);
    }
    assert_true(engine_count_range(engine, 0, 5000) < 100);
    engine_close(engine);
}

static void scattered_reads_do_not_keep_a_deserted_arena_full(void **state)
{
    (void)state;
    struct engine *engine = open_with(ARENAS, CACHE_LRU_ADAPTIVE);
    engine_act_in(engine, 0);
    engine_set_range(engine, 0, 7000, SIZE, 0);
    engine_maintain(engine);
    engine_wait(engine, 100);
    engine_act_in(engine, 1);
    /* Each is read for the first time shortly before it would be evicted. */
    for (unsigned key = 0; key < 5000; key++) {
        if (key % 8 == 0)
            engine_get(engine, key + 1000);
        engine_set(engine, 10000 + key, SIZE, 0);
    }
    assert_true(engine_count_range(engine, 10000, 5000) > 4500);
    engine_close(engine);
}

static void what_was_proven_in_a_deserted_arena_outlasts_new_items_but_not_for_ever(void **state)
{
    (void)state;
    struct engine *engine = open_with(ARENAS, CACHE_LRU_ADAPTIVE);
    engine_act_in(engine, 0);
    engine_set_range(engine, 0, 7000, SIZE, 0);
    for (unsigned reads = 0; reads < 2; reads++)
        engine_get_range(engine, 0, 3000);
    engine_maintain(engine);
    engine_act_in(engine, 1);
    engine_set_range(engine, 10000, 25000, SIZE, 0);
    assert_true(engine_count_range(engine, 0, 3000) > 2500);
    engine_set_range(engine, 40000, 50000, SIZE, 0);
    assert_int_equal(engine_pages_in(engine, 0), 0);
    engine_close(engine);
}

static void memory_moves_even_while_the_clock_stands(void **state)
{
    (void)state;
    struct engine *engine = open_with(ARENAS, CACHE_LRU_ADAPTIVE);
    set_in_turns(engine, 0, 9000);
    engine_wait(engine, 1000);
    engine->operations_per_ms = 0;
    engine_set_range(engine, 10000, 6000, SIZE, 0);
    assert_true(engine_count_range(engine, 10000, 6000) > 5900);
    engine_close(engine);
}

static void arenas_in_balance_move_few_pages(void **state)
{
    (void)state;
    struct engine *engine = open_with(ARENAS, CACHE_LRU_ADAPTIVE);
    set_in_turns(engine, 0, 16000);
    cache_stats_reset(engine->cache);
    set_in_turns(engine, 16000, 16000);
    assert_true(engine_stats(engine)->total.slabs_moved < 25); /* of the 260 that were written */
    engine_close(engine);
}

static void a_lower_limit_takes_from_the_idlest_arenas(void **state)
{
    (void)state;
    struct engine *engine = open_with(ARENAS, CACHE_LRU_ADAPTIVE);
    for (unsigned arena = 0; arena < ARENAS; arena++) {
        engine_act_in(engine, (arena + 2) % ARENAS);
        engine_set_range(engine, arena * 1500, 1500, SIZE, 0);
        engine_wait(engine, 10000);
    }
    assert_true(cache_set_memory_limit(engine->cache, MEGABYTES * MIB / 2));
    engine_settle(engine);
    assert_true(engine_count_range(engine, 0, 1500) < 150);
    assert_true(engine_count_range(engine, 3000, 3000) > 2850);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_worker_fills_all_of_memory_before_it_evicts),
        cmocka_unit_test(a_new_writer_takes_the_memory_of_idle_arenas),
        cmocka_unit_test(items_that_are_read_keep_an_arena_whose_writer_has_left),
        cmocka_unit_test(scattered_reads_do_not_keep_a_deserted_arena_full),
        cmocka_unit_test(what_was_proven_in_a_deserted_arena_outlasts_new_items_but_not_for_ever),
        cmocka_unit_test(memory_moves_even_while_the_clock_stands),
        cmocka_unit_test(arenas_in_balance_move_few_pages),
        cmocka_unit_test(a_lower_limit_takes_from_the_idlest_arenas),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
