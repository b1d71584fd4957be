/* What the memory limit covers, and what happens when it changes. */
#include <errno.h>

#include "cache/core/engine.h"
#include "support/engine.h"

#define OTHER_KEYS 10000000

static uint64_t bytes_spent(struct engine *engine)
{
    const struct cache_stats *stats = engine_stats(engine);
    return (stats->used_pages + stats->free_pages) * stats->page_size + stats->index_bytes +
           stats->history_bytes + stats->charged_bytes;
}

static void set_limit(struct engine *engine, size_t megabytes)
{
    assert_true(cache_set_memory_limit(engine->cache, megabytes * MIB));
    engine_settle(engine);
}

static void the_limit_covers_items_index_and_history(void **state)
{
    (void)state;
    const size_t sizes[] = {5000, 0, 300, 1, 100000};
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_ADAPTIVE));
    engine->operations_per_ms = 100;
    for (unsigned i = 0; i < ARRAY_LENGTH(sizes); i++) {
        engine_wait(engine, 10000);
        engine_set_range(engine, i * OTHER_KEYS, (unsigned)(5 * MIB / (sizes[i] + 64)), sizes[i],
                         0);
        assert_in_range(bytes_spent(engine), 3 * MIB, 4 * MIB);
        engine_settle(engine);
        assert_in_range(bytes_spent(engine), 3 * MIB, 4 * MIB);
    }
    assert_true(engine_stats(engine)->index_bytes < 64 * KIB);
    engine_close(engine);
}

static void a_cache_does_not_open_with_a_limit_out_of_range(void **state)
{
    (void)state;
    const size_t limits[] = {CACHE_MEMORY_MIN - 1, CACHE_MEMORY_MAX + 1};
    for (size_t i = 0; i < ARRAY_LENGTH(limits); i++) {
        struct cache_config config = cache_config_default();
        config.memory_limit = limits[i];
        errno = 0;
        assert_null(cache_open(&config));
        assert_int_equal(errno, EINVAL);
    }
}

static void items_make_way_for_a_charge_until_it_is_refunded(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(8, CACHE_LRU_ADAPTIVE));
    engine_fill(engine, 0, 1000);
    assert_true(cache_charge(engine->worker, 4 * MIB));
    assert_in_range(bytes_spent(engine), 7 * MIB, 8 * MIB);
    assert_false(cache_charge(engine->worker, 4 * MIB));

    cache_refund(engine->cache, 4 * MIB);
    engine_settle(engine);
    engine_fill(engine, OTHER_KEYS, 1000);
    assert_in_range(bytes_spent(engine), 7 * MIB, 8 * MIB);
    engine_close(engine);
}

static void without_eviction_a_charge_takes_only_free_memory(void **state)
{
    (void)state;
    struct cache_config config = engine_config(8, CACHE_LRU_ADAPTIVE);
    config.evict = false;
    struct engine *engine = engine_open(config);
    engine_set_range(engine, 0, 5000, 1000, 0);
    assert_false(cache_charge(engine->worker, 4 * MIB));
    assert_true(cache_charge(engine->worker, MIB));
    assert_int_equal(engine_count_range(engine, 0, 5000), 5000);
    cache_refund(engine->cache, MIB);
    engine_close(engine);
}

static void a_lower_limit_keeps_the_newest_items_that_fit(void **state)
{
    (void)state;
    const size_t sizes[] = {10, 1000, 50000};
    for (size_t i = 0; i < ARRAY_LENGTH(sizes); i++) {
        struct engine *engine = engine_open(engine_config(16, CACHE_LRU_ADAPTIVE));
        unsigned keys = engine_fill(engine, 0, sizes[i]);
        engine_settle(engine);
        set_limit(engine, 2);
        assert_in_range(bytes_spent(engine), 3 * MIB / 2, 2 * MIB);
        assert_int_equal(engine_get_range(engine, keys - keys / 12, keys / 12), keys / 12);

        set_limit(engine, 6);
        engine_fill(engine, OTHER_KEYS, sizes[i]);
        assert_in_range(bytes_spent(engine), 5 * MIB, 6 * MIB);
        engine_close(engine);
    }
}

static void a_long_chain_moves_whole_below_a_lower_limit(void **state)
{
    (void)state;
    struct cache_config config = engine_config(16, CACHE_LRU_ADAPTIVE);
    config.item_size_max = 8 * MIB;
    struct engine *engine = engine_open(config);
    engine_set_range(engine, 1, 100, 80000, 0);
    engine_set(engine, 0, 6 * MIB, 0);
    set_limit(engine, 8);
    assert_in_range(bytes_spent(engine), 6 * MIB, 8 * MIB);
    assert_true(engine_stats(engine)->total.slab_reassign_chunk_rescues > 1000);
    assert_true(engine_get(engine, 0));
    engine_close(engine);
}

static void a_stalled_reader_does_not_keep_memory_above_a_lower_limit(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(16, CACHE_LRU_ADAPTIVE));
    unsigned key = engine_fill(engine, 0, 300000) - 5;
    struct cache_hold loan = engine_borrow(engine, key);
    cache_hold_park(engine->worker, &loan);
    set_limit(engine, 4);
    engine_fill(engine, OTHER_KEYS, 1000);
    assert_in_range(bytes_spent(engine), 3 * MIB, 4 * MIB);
    engine_give_back(engine, key, &loan);
    engine_settle(engine);
    engine_close(engine);
}

static unsigned closed_pages_to_visit(const struct pages *pages)
{
    unsigned count = 0;
    for (uint32_t page = pages_top(pages); page > pages_limit(pages);
         page = pages_next_closed(pages, page))
        count++;
    return count;
}

static void only_the_stuck_pages_above_a_lower_limit_are_visited_again(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(16, CACHE_LRU_ADAPTIVE));
    const struct pages *pages = &engine->cache->pages;
    const unsigned keys[] = {6000, 9000, 12000};
    struct cache_hold loans[ARRAY_LENGTH(keys)];
    engine_set_range(engine, 0, 13000, 1000, 0);
    for (size_t i = 0; i < ARRAY_LENGTH(keys); i++) {
        loans[i] = engine_borrow(engine, keys[i]);
        cache_hold_park(engine->worker, &loans[i]);
    }
    set_limit(engine, 2);
    assert_int_equal(closed_pages_to_visit(pages), 3);

    /* A higher limit opens the first again, and the free pages around it, for a while. */
    set_limit(engine, 8);
    engine_fill(engine, OTHER_KEYS, 1000);
    assert_int_equal(closed_pages_to_visit(pages), 2);
    set_limit(engine, 2);
    assert_int_equal(closed_pages_to_visit(pages), 3);

    const size_t order[] = {1, 2, 0};
    for (size_t i = 0; i < ARRAY_LENGTH(order); i++) {
        engine_give_back(engine, keys[order[i]], &loans[order[i]]);
        engine_settle(engine);
        assert_int_equal(closed_pages_to_visit(pages), 2 - i);
    }
    assert_in_range(bytes_spent(engine), 1 * MIB, 2 * MIB);
    engine_close(engine);
}

static void temp_does_not_take_all_of_a_lower_limit(void **state)
{
    (void)state;
    const size_t sizes[] = {500, 30000};
    for (size_t i = 0; i < ARRAY_LENGTH(sizes); i++) {
        struct cache_config config = engine_config(16, CACHE_LRU_ADAPTIVE);
        config.tuning.temp_lru = true;
        struct engine *engine = engine_open(config);
        engine_set_range(engine, 0, (unsigned)(7 * MIB / sizes[i]), sizes[i], 60);
        set_limit(engine, 4);
        assert_in_range(bytes_spent(engine), 0, 4 * MIB);
        engine_set_range(engine, OTHER_KEYS, 100, 100000, 0);
        engine_close(engine);
    }
}

static void without_eviction_a_lower_limit_waits_for_items_to_go(void **state)
{
    (void)state;
    struct cache_config config = engine_config(8, CACHE_LRU_ADAPTIVE);
    config.evict = false;
    struct engine *engine = engine_open(config);
    engine_set_range(engine, 0, 6000, 1000, 0);
    set_limit(engine, 2);
    assert_int_equal(engine_try_set(engine, OTHER_KEYS, 1000, 0), CACHE_NO_MEMORY);

    for (unsigned key = 0; key < 6000; key++)
        assert_true(key % 6 == 0 || engine_delete(engine, key));
    engine_settle(engine);
    assert_in_range(bytes_spent(engine), MIB, 2 * MIB);
    assert_int_equal(engine_get_range(engine, 0, 6000), 1000);
    engine_close(engine);
}

/* It keeps its many stripes, each now with so few items that their loads differ widely. */
static void the_index_of_a_huge_cache_comes_to_rest_under_a_small_limit(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(88064, CACHE_LRU_ADAPTIVE));
    set_limit(engine, 8);
    unsigned key = engine_fill(engine, 0, 100);
    for (unsigned round = 0; round < 60; round++, key += 2000) {
        if (round == 30)
            cache_stats_reset(engine->cache);
        engine_set_range(engine, key, 2000, 100, 0);
        engine_settle(engine);
    }
    assert_in_range(engine_stats(engine)->total.index_rebuilds, 0, 8192);
    assert_in_range(bytes_spent(engine), 7 * MIB, 8 * MIB);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_limit_covers_items_index_and_history),
        cmocka_unit_test(a_cache_does_not_open_with_a_limit_out_of_range),
        cmocka_unit_test(items_make_way_for_a_charge_until_it_is_refunded),
        cmocka_unit_test(without_eviction_a_charge_takes_only_free_memory),
        cmocka_unit_test(a_lower_limit_keeps_the_newest_items_that_fit),
        cmocka_unit_test(a_long_chain_moves_whole_below_a_lower_limit),
        cmocka_unit_test(a_stalled_reader_does_not_keep_memory_above_a_lower_limit),
        cmocka_unit_test(only_the_stuck_pages_above_a_lower_limit_are_visited_again),
        cmocka_unit_test(temp_does_not_take_all_of_a_lower_limit),
        cmocka_unit_test(without_eviction_a_lower_limit_waits_for_items_to_go),
        cmocka_unit_test(the_index_of_a_huge_cache_comes_to_rest_under_a_small_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
