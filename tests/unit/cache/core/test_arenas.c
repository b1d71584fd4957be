/* How many arenas a cache has, what each keeps to itself, and how they add up. */
#include "support/engine.h"

#define SIZE 100

static struct cache_config config_for(unsigned workers, size_t megabytes)
{
    struct cache_config config = engine_config_with(0, megabytes, CACHE_LRU_SEGMENTED);
    config.workers = workers;
    return config;
}

static unsigned arenas_of(struct cache_config config)
{
    struct engine *engine = engine_open(config);
    unsigned arenas = engine_stats(engine)->arenas;
    engine_close(engine);
    return arenas;
}

static void each_worker_has_an_arena_as_far_as_memory_allows(void **state)
{
    (void)state;
    assert_int_equal(arenas_of(config_for(4, 1024)), 4);
    assert_int_equal(arenas_of(config_for(4, 256)), 3);
    assert_int_equal(arenas_of(config_for(4, 64)), 2);
    assert_int_equal(arenas_of(config_for(4, 8)), 1);

    struct cache_config config = config_for(4, 1024);
    config.arenas = 1;
    assert_int_equal(arenas_of(config), 1);
}

static void a_new_limit_changes_the_arenas_that_take_items(void **state)
{
    (void)state;
    struct engine *engine = engine_open(config_for(2, 32));
    engine_set(engine, 0, SIZE, 0);
    assert_int_equal(engine_pages_in(engine, 1), 0);
    assert_true(cache_set_memory_limit(engine->cache, 64 * MIB));
    engine_set(engine, 1, SIZE, 0);
    assert_int_equal(engine_pages_in(engine, 1), 1);

    /* The arena that is left behind is emptied by those that go on. */
    engine_set_range(engine, 2, 1000, 1000, 0);
    assert_true(cache_set_memory_limit(engine->cache, 2 * MIB));
    engine_settle(engine);
    assert_int_equal(engine_stats(engine)->arenas, 1);
    assert_int_equal(engine_count_range(engine, 0, 1002), 1002);
    engine->operations_per_ms = 10;
    engine_set_range(engine, 2000, 6000, 1000, 0);
    assert_int_equal(engine_pages_in(engine, 1), 0);
    engine_close(engine);
}

static void without_eviction_any_worker_can_use_what_a_delete_frees(void **state)
{
    (void)state;
    struct cache_config config = config_for(2, 64);
    config.evict = false;
    struct engine *engine = engine_open(config);
    unsigned keys = 0;
    while (engine_try_set(engine, keys, 4000, 0) == CACHE_OK)
        keys++;
    assert_true(engine_delete(engine, 0));
    engine->worker = engine->background;
    engine_set(engine, keys, 4000, 0);
    engine_close(engine);
}

static void the_caps_hold_in_each_arena(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config_with(3, 4, CACHE_LRU_SEGMENTED));
    for (unsigned arena = 0; arena < 3; arena++) {
        engine_act_in(engine, arena);
        engine_set_range(engine, arena * 1000, 1000, SIZE, 0);
    }
    /* A reader's arena is of no account: an item stays in its own. */
    engine_get_range(engine, 0, 10);
    engine_get_range(engine, 0, 10);
    engine_maintain(engine);
    for (unsigned key = 0; key < 3000; key++)
        assert_int_equal(engine_queue_of(engine, key), key < 10           ? CACHE_WARM
                                                       : key % 1000 < 800 ? CACHE_COLD
                                                                          : CACHE_HOT);
    engine_close(engine);
}

static void temp_has_one_share_for_all_arenas(void **state)
{
    (void)state;
    struct cache_config config = engine_config_with(4, 8, CACHE_LRU_SEGMENTED);
    config.tuning.temp_lru = true;
    struct engine *engine = engine_open(config);
    for (unsigned key = 0; key < 10000; key++) {
        engine_act_in(engine, key % 4);
        engine_set(engine, key, 1000, 60);
    }
    unsigned class_id = engine_peek(engine, 0).class_id;
    assert_in_range(engine_stats(engine)->classes[class_id].queues[CACHE_TEMP].bytes, 3.5 * MIB,
                    4.25 * MIB);
    engine_close(engine);
}

static void temp_items_scattered_over_arenas_cannot_keep_every_page(void **state)
{
    (void)state;
    struct cache_config config = config_for(8, 256);
    config.tuning.temp_lru = true;
    struct engine *engine = engine_open(config);
    for (unsigned key = 0; key < 8 * 50; key++) {
        engine_act_in(engine, key % 8);
        engine_set(engine, key, (size_t)(key / 8) * (key / 8), 60);
    }
    assert_true(engine_stats(engine)->used_pages > 32);
    assert_true(cache_set_memory_limit(engine->cache, 2 * MIB));
    engine_settle(engine);
    engine_set_range(engine, 1000, 10, 3500, 0);
    engine_set_range(engine, 2000, 10, 100000, 0);
    engine_close(engine);
}

static void rare_sizes_share_their_pages(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config_with(2, 64, CACHE_LRU_ADAPTIVE));
    for (unsigned length = 1000; length > 0; length--)
        engine_set(engine, length, length, 0);
    assert_true(engine_stats(engine)->used_pages < 20); /* of about forty classes */

    /* One that becomes common has its own. */
    engine_set_range(engine, 2000, 5000, 700, 0);
    struct cache_view last = engine_peek(engine, 6999);
    assert_true(engine_stats(engine)->classes[last.class_id - 1].chunk_size < last.size);
    engine_close(engine);
}

/* Each item is stored in one arena, and every third is deleted from the next. */
static struct engine *open_and_use(unsigned arenas)
{
    struct cache_config config = engine_config_with(arenas, 8, CACHE_LRU_SEGMENTED);
    config.track_sizes = true;
    struct engine *engine = engine_open(config);
    for (unsigned key = 0; key < 3000; key++) {
        engine_act_in(engine, key / 1000 % arenas);
        engine_set(engine, key, key % 2 ? SIZE : 700, 0);
        engine_act_in(engine, (key / 1000 + 1) % arenas);
        if (key % 3 == 0)
            engine_delete(engine, key);
        engine_wait(engine, 10);
    }
    return engine;
}

static void stats_are_those_of_one_arena(void **state)
{
    (void)state;
    struct engine *one = open_and_use(1), *three = open_and_use(3);
    const struct cache_stats *expected = engine_stats(one), *stats = engine_stats(three);
    assert_int_equal(stats->items, 2000);
    assert_int_equal(stats->bytes, expected->bytes);
    assert_int_equal(stats->used_pages, engine_pages_in(three, 0) + engine_pages_in(three, 1) +
                                            engine_pages_in(three, 2));
    for (unsigned id = 1; id < CACHE_CLASSES; id++) {
        const struct cache_class_stats *class = &stats->classes[id], *same = &expected->classes[id];
        assert_int_equal(class->items, same->items);
        assert_int_equal(class->pages * class->chunks_per_page - class->free_chunks, class->items);
        assert_int_equal(class->queues[CACHE_HOT].items, same->queues[CACHE_HOT].items);
        assert_int_equal(class->queues[CACHE_HOT].age_seconds, same->queues[CACHE_HOT].age_seconds);
    }
    for (size_t bucket = 0; bucket < 32; bucket++)
        assert_int_equal(cache_size_count(three->cache, bucket),
                         cache_size_count(one->cache, bucket));
    engine_close(one);
    engine_close(three);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_worker_has_an_arena_as_far_as_memory_allows),
        cmocka_unit_test(a_new_limit_changes_the_arenas_that_take_items),
        cmocka_unit_test(without_eviction_any_worker_can_use_what_a_delete_frees),
        cmocka_unit_test(the_caps_hold_in_each_arena),
        cmocka_unit_test(temp_has_one_share_for_all_arenas),
        cmocka_unit_test(temp_items_scattered_over_arenas_cannot_keep_every_page),
        cmocka_unit_test(rare_sizes_share_their_pages),
        cmocka_unit_test(stats_are_those_of_one_arena),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
