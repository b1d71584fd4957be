/* The segmented LRU, rule by rule: L1 to L12 of docs/design/architecture.md. */
#include "cache/upkeep/maintainer.h"
#include "support/engine.h"

#define SIZE 100
#define SECOND 1000

static struct engine *open_segmented(void)
{
    return engine_open(engine_config(2, CACHE_LRU_SEGMENTED));
}

static struct engine *open_with_temp(unsigned temp_lru_pct)
{
    struct cache_config config = engine_config(2, CACHE_LRU_SEGMENTED);
    config.tuning.temp_lru = true;
    config.tuning.temporary_ttl = 60;
    config.tuning.temp_lru_pct = temp_lru_pct;
    return engine_open(config);
}

/* Each test keeps to one class. */
static uint64_t items_in(struct engine *engine, enum cache_queue queue)
{
    const struct cache_stats *stats = engine_stats(engine);
    uint64_t items = 0;
    for (unsigned id = 0; id < CACHE_CLASSES; id++)
        items += stats->classes[id].queues[queue].items;
    return items;
}

static void activate(struct engine *engine, unsigned first, unsigned count)
{
    assert_int_equal(engine_get_range(engine, first, count), count);
    assert_int_equal(engine_get_range(engine, first, count), count);
}

/* 1,000 items: the first 100 in WARM, the last 200 in HOT, and the rest in COLD. */
static void populate(struct engine *engine)
{
    engine_set_range(engine, 0, 1000, SIZE, 0);
    activate(engine, 0, 100);
    engine_maintain(engine);
    assert_int_equal(items_in(engine, CACHE_WARM), 100);
    assert_int_equal(items_in(engine, CACHE_HOT), 200);
}

static void l1_a_new_item_enters_hot(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    populate(engine);
    const unsigned new_warm_and_cold[] = {5000, 0, 500};
    for (size_t i = 0; i < ARRAY_LENGTH(new_warm_and_cold); i++) {
        engine_set(engine, new_warm_and_cold[i], SIZE, 0);
        assert_int_equal(engine_queue_of(engine, new_warm_and_cold[i]), CACHE_HOT);
    }

    engine_fill(engine, 10000, SIZE);
    assert_int_equal(engine_queue_of(engine, 100), ABSENT);
    engine_set(engine, 100, SIZE, 0);
    assert_int_equal(engine_queue_of(engine, 100), CACHE_HOT);
    engine_close(engine);
}

static void l2_an_item_is_active_once_read_twice(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    engine_set_range(engine, 0, 100, SIZE, 0);
    engine_get(engine, 1);
    activate(engine, 2, 1);
    engine_maintain(engine);
    assert_int_equal(engine_queue_of(engine, 0), CACHE_COLD);
    assert_int_equal(engine_queue_of(engine, 1), CACHE_COLD);
    assert_int_equal(engine_queue_of(engine, 2), CACHE_WARM);
    engine_close(engine);
}

static void l2_a_read_takes_no_queue_lock(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    populate(engine);
    cache_stats_reset(engine->cache);
    activate(engine, 0, 1000);
    assert_int_equal(engine_stats(engine)->total.queue_locks, 0);
    engine_close(engine);
}

static void l3_an_active_item_leaves_hot_only_at_its_tail(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    populate(engine);
    activate(engine, 900, 1);
    engine_maintain(engine);
    assert_int_equal(engine_queue_of(engine, 900), CACHE_HOT);

    engine_set_range(engine, 1000, 200, SIZE, 0);
    engine_maintain(engine);
    assert_int_equal(engine_queue_of(engine, 899), CACHE_COLD);
    assert_int_equal(engine_queue_of(engine, 900), CACHE_WARM);
    engine_close(engine);
}

static void l3_an_item_stays_in_warm_only_if_it_is_read_again(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    populate(engine);
    engine_get(engine, 50);

    /* WARM holds 400, so these push out as many as were there. */
    activate(engine, 100, 400);
    engine_maintain(engine);
    assert_int_equal(engine_queue_of(engine, 49), CACHE_COLD);
    assert_int_equal(engine_queue_of(engine, 50), CACHE_WARM);
    assert_int_equal(engine_queue_of(engine, 51), CACHE_COLD);

    /* One read is good for one trip through WARM. */
    activate(engine, 500, 500);
    engine_maintain(engine);
    assert_int_equal(engine_queue_of(engine, 50), CACHE_COLD);
    engine_close(engine);
}

static void l4_an_item_that_becomes_active_in_cold_is_handed_to_the_maintainer(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    populate(engine);
    engine_get(engine, 500);
    engine_maintain(engine);
    assert_int_equal(engine_queue_of(engine, 500), CACHE_COLD);

    engine_get(engine, 500);
    assert_int_equal(engine_queue_of(engine, 500), CACHE_COLD);
    cache_step_maintainer(engine->background);
    assert_int_equal(engine_queue_of(engine, 500), CACHE_WARM);
    engine_close(engine);
}

static void l4_a_reader_does_not_wait_for_a_full_buffer(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    engine_set_range(engine, 0, 10000, SIZE, 0);
    engine_maintain(engine);
    activate(engine, 1000, BUMPS_MAX + 100);
    assert_int_equal(engine_stats(engine)->total.lru_bumps_dropped, 100);

    /* Those that did not fit are still active, and are saved at the tail. */
    engine_set_range(engine, 10000, 20000, SIZE, 0);
    assert_int_equal(engine_count_range(engine, 1000, BUMPS_MAX + 100), BUMPS_MAX + 100);
    engine_close(engine);
}

static void l5_hot_and_warm_are_capped_by_share_and_cold_is_not(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    engine_set_range(engine, 0, 1000, SIZE, 0);
    engine_maintain(engine);
    assert_int_equal(items_in(engine, CACHE_HOT), 200);
    assert_int_equal(items_in(engine, CACHE_COLD), 800);

    activate(engine, 0, 800);
    engine_maintain(engine);
    assert_int_equal(items_in(engine, CACHE_WARM), 400);
    engine_close(engine);
}

/* COLD's tail is 1,000 s old, and the 50 items in HOT are new and far below its share. */
static void l6_hot_is_capped_by_age(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    engine_set_range(engine, 0, 1000, SIZE, 0);
    engine_wait(engine, 1000 * SECOND);
    engine_set_range(engine, 1000, 50, SIZE, 0);
    engine_maintain(engine);
    assert_int_equal(items_in(engine, CACHE_HOT), 50);

    engine_wait(engine, 245 * SECOND); /* under 0.2 x 1,245 */
    engine_maintain(engine);
    assert_int_equal(items_in(engine, CACHE_HOT), 50);
    engine_wait(engine, 10 * SECOND);
    engine_maintain(engine);
    assert_int_equal(items_in(engine, CACHE_HOT), 0);
    engine_close(engine);
}

static void l6_warm_is_capped_by_age(void **state)
{
    (void)state;
    const struct {
        int64_t cold_seconds;
        unsigned queue;
    } cases[] = {{105, CACHE_WARM}, {95, CACHE_COLD}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        /* The item in WARM is 100 s older than COLD's tail. */
        struct engine *engine = open_segmented();
        engine_set_range(engine, 0, 10, SIZE, 0);
        activate(engine, 0, 1);
        engine_maintain(engine);
        for (unsigned key = 1; key < 10; key++)
            engine_delete(engine, key);
        engine_wait(engine, 100 * SECOND);
        engine_set_range(engine, 10, 100, SIZE, 0);

        engine_wait(engine, cases[i].cold_seconds * SECOND);
        engine_maintain(engine);
        assert_int_equal(engine_queue_of(engine, 0), cases[i].queue);
        engine_close(engine);
    }
}

static void l7_inactive_items_flow_into_cold_and_are_evicted_from_its_tail(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    populate(engine);
    unsigned end = 1000 + engine_fill(engine, 1000, SIZE);
    engine_set_range(engine, end, 3000, SIZE, 0);

    unsigned evicted = (unsigned)engine_stats(engine)->total.evicted;
    assert_true(evicted >= 3000);
    assert_int_equal(engine_count_range(engine, 0, 100), 100);
    assert_int_equal(engine_count_range(engine, 100, evicted), 0);
    assert_int_equal(engine_queue_of(engine, 100 + evicted), CACHE_COLD);
    engine_close(engine);
}

static void l8_the_maintainer_frees_expired_items_so_that_sets_find_memory(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    engine_set_range(engine, 0, 20000, SIZE, 5);
    engine_wait(engine, 5 * SECOND);
    engine_maintain(engine);
    assert_int_equal(engine_stats(engine)->items, 0);

    cache_stats_reset(engine->cache);
    engine_set_range(engine, 20000, 10000, SIZE, 0);
    assert_int_equal(engine_stats(engine)->total.direct_reclaims, 0);
    engine_close(engine);
}

static void l8_the_maintainer_sleeps_when_there_is_no_work(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    engine_set_range(engine, 0, 10000, SIZE, 0);
    assert_int_equal(maintainer_round(engine->background), 0);
    engine_maintain(engine);
    for (unsigned round = 0; round < 10; round++)
        assert_true(maintainer_round(engine->background) > 0);
    assert_true(maintainer_round(engine->background) >= 250000);
    engine_close(engine);
}

static void l8_a_worker_with_no_free_memory_does_the_work_itself(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    engine_set_range(engine, 0, 100, SIZE, 0);
    activate(engine, 0, 100);
    engine_set_range(engine, 100, 60000, SIZE, 0);

    assert_int_equal(engine_stats(engine)->total.lru_maintainer_juggles, 0);
    assert_int_equal(items_in(engine, CACHE_WARM), 100);
    assert_true(items_in(engine, CACHE_HOT) <= engine_stats(engine)->items * 21 / 100);
    engine_close(engine);
}

static bool maintainer_wakes_crawler(struct engine *engine)
{
    engine->cache->crawler_thread.woken = false;
    engine_maintain(engine);
    return engine->cache->crawler_thread.woken;
}

static void l9_the_crawler_is_scheduled_and_frees_expired_items_anywhere(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    for (unsigned key = 0; key < 1000; key++)
        engine_set(engine, key, SIZE, key % 100 == 50 ? 10 : 0);
    activate(engine, 0, 300);
    assert_false(maintainer_wakes_crawler(engine));

    engine_wait(engine, 10 * SECOND);
    assert_true(maintainer_wakes_crawler(engine));
    assert_true(engine_stats(engine)->items > 990);
    engine_settle(engine);
    assert_int_equal(engine_stats(engine)->items, 990);
    engine_close(engine);
}

static void l9_items_that_never_expire_cost_no_crawling(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    engine_fill(engine, 0, SIZE);
    for (unsigned day = 0; day < 30; day++) {
        engine_wait(engine, 86400 * SECOND);
        assert_false(maintainer_wakes_crawler(engine));
        assert_false(cache_step_crawler(engine->background));
    }
    engine_close(engine);
}

static void l10_only_a_short_ttl_enters_temp(void **state)
{
    (void)state;
    struct engine *engine = open_with_temp(50);
    const int64_t ttls[] = {1, 60, 61, 0};
    for (unsigned key = 0; key < ARRAY_LENGTH(ttls); key++) {
        engine_set(engine, key, SIZE, ttls[key]);
        assert_int_equal(engine_queue_of(engine, key), key < 2 ? CACHE_TEMP : CACHE_HOT);
        engine_wait(engine, 333);
    }
    engine_close(engine);
}

static void l10_an_item_in_temp_is_never_bumped_moved_or_evicted(void **state)
{
    (void)state;
    struct engine *engine = open_with_temp(50);
    engine_set_range(engine, 0, 1000, SIZE, 60);
    activate(engine, 0, 500);
    engine_wait(engine, 30 * SECOND);
    engine_set_range(engine, 1000, 30000, SIZE, 0);
    engine_set_range(engine, 40000, 3000, 20 * SIZE, 0);
    engine_settle(engine);
    for (unsigned key = 0; key < 1000; key++)
        assert_int_equal(engine_queue_of(engine, key), CACHE_TEMP);

    engine_wait(engine, 30 * SECOND);
    engine_maintain(engine);
    assert_int_equal(items_in(engine, CACHE_TEMP), 0);
    engine_close(engine);
}

static void l10_a_longer_ttl_leaves_temp_even_while_the_storing_batch_lasts(void **state)
{
    (void)state;
    struct engine *engine = open_with_temp(50);
    struct cache_key key = engine_begin(engine, 0);
    struct cache_store store = {.value = SLICE("x"), .expiry = cache_expiry_of(engine->worker, 5)};
    assert_int_equal(cache_store(engine->worker, &key, &store, NULL), CACHE_OK);

    struct cache_worker *other = engine->background;
    struct cache_view view;
    cache_batch_begin(other);
    assert_true(cache_get(other, &key, CACHE_USE, &view));
    assert_int_equal(view.queue, CACHE_TEMP);
    cache_view_set_expiry(other, &view, CACHE_NEVER);
    cache_view_end(&view);
    cache_batch_end(other);

    engine_end(engine);
    assert_int_equal(engine_queue_of(engine, 0), CACHE_HOT);
    engine_close(engine);
}

static void l11_past_its_share_of_memory_temp_takes_no_more(void **state)
{
    (void)state;
    for (unsigned percent = 10; percent <= 50; percent += 40) {
        struct engine *engine = open_with_temp(percent);
        engine_set_range(engine, 0, 30000, SIZE, 60);
        assert_int_equal(engine_queue_of(engine, 29999), CACHE_HOT);
        uint64_t chunk = engine_stats(engine)->classes[engine_peek(engine, 0).class_id].chunk_size;
        uint64_t share = 2 * MIB * percent / 100;
        assert_in_range(items_in(engine, CACHE_TEMP) * chunk, share - 2 * chunk, share + chunk);
        engine_close(engine);
    }
}

static void l11_a_share_of_100_lifts_the_cap(void **state)
{
    (void)state;
    struct engine *engine = open_with_temp(100);
    unsigned stored = 0;
    while (stored < 30000 && engine_try_set(engine, stored, SIZE, 60) == CACHE_OK)
        stored++;
    assert_in_range(stored, 10000, 15000);
    assert_int_equal(items_in(engine, CACHE_TEMP), stored);

    engine_wait(engine, 60 * SECOND);
    engine_set(engine, stored, 20 * SIZE, 0);
    engine_close(engine);
}

static void assert_is_one_classic_lru(struct engine *engine)
{
    engine_set_range(engine, 0, 1000, SIZE, 0);
    engine_get(engine, 0);
    unsigned next = 1000 + engine_fill(engine, 1000, SIZE);
    assert_int_equal(items_in(engine, CACHE_COLD), engine_stats(engine)->items);

    /* One read put the item at the head, where it is no safer than a new one. */
    assert_int_equal(engine_queue_of(engine, 1), ABSENT);
    while (engine_queue_of(engine, 950) != ABSENT)
        engine_set(engine, next++, SIZE, 0);
    assert_int_equal(engine_queue_of(engine, 0), CACHE_COLD);
    engine_set_range(engine, next, 200, SIZE, 0);
    assert_int_equal(engine_queue_of(engine, 0), ABSENT);
}

static void l12_flat_mode_or_no_maintainer_gives_the_classic_lru(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(2, CACHE_LRU_FLAT));
    assert_is_one_classic_lru(engine);
    engine_close(engine);

    struct cache_config config = engine_config(2, CACHE_LRU_SEGMENTED);
    config.maintainer = false;
    engine = engine_open(config);
    assert_false(cache_tune(engine->cache, &config.tuning));
    assert_is_one_classic_lru(engine);
    engine_close(engine);
}

static void l12_settings_change_while_the_cache_runs(void **state)
{
    (void)state;
    struct engine *engine = open_segmented();
    populate(engine);
    struct cache_tuning tuning = cache_tuning(engine->cache);
    tuning.hot_lru_pct = 10;
    tuning.warm_lru_pct = 5;
    tuning.temp_lru = true;
    tuning.temporary_ttl = 500;
    assert_true(cache_tune(engine->cache, &tuning));
    engine_set(engine, 1000, SIZE, 500);
    engine_maintain(engine);
    assert_int_equal(items_in(engine, CACHE_HOT), 100);
    assert_int_equal(items_in(engine, CACHE_WARM), 50);
    assert_int_equal(items_in(engine, CACHE_TEMP), 1);

    tuning.lru_mode = CACHE_LRU_FLAT;
    assert_true(cache_tune(engine->cache, &tuning));
    engine_maintain(engine);
    assert_int_equal(items_in(engine, CACHE_COLD), 1000);
    engine_close(engine);
}

static void items_read_twice_survive_a_scan_of_five_times_the_memory(void **state)
{
    (void)state;
    const size_t sizes[] = {SIZE, 3000, 20000};
    for (size_t i = 0; i < 4 * ARRAY_LENGTH(sizes); i++) {
        bool maintained = i & 1;
        enum cache_lru_mode mode = i & 2 ? CACHE_LRU_SEGMENTED : CACHE_LRU_ADAPTIVE;
        size_t size = sizes[i / 4];
        unsigned capacity = (unsigned)(2 * MIB / (size + 42));
        unsigned used = capacity / 4;

        struct engine *engine = engine_open(engine_config(2, mode));
        engine->operations_per_ms = 100;
        engine_fill(engine, 1000000, size); /* WARM's cap is a share of what the class holds */
        engine_set_range(engine, 0, used, size, 0);
        activate(engine, 0, used);
        for (unsigned key = used; key < used + 5 * capacity; key++) {
            engine_set(engine, key, size, 0);
            engine_get(engine, key);
            if (maintained && key % 64 == 0)
                engine_maintain(engine);
        }
        assert_int_equal(engine_get_range(engine, 0, used), used);
        engine_close(engine);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(l1_a_new_item_enters_hot),
        cmocka_unit_test(l2_an_item_is_active_once_read_twice),
        cmocka_unit_test(l2_a_read_takes_no_queue_lock),
        cmocka_unit_test(l3_an_active_item_leaves_hot_only_at_its_tail),
        cmocka_unit_test(l3_an_item_stays_in_warm_only_if_it_is_read_again),
        cmocka_unit_test(l4_an_item_that_becomes_active_in_cold_is_handed_to_the_maintainer),
        cmocka_unit_test(l4_a_reader_does_not_wait_for_a_full_buffer),
        cmocka_unit_test(l5_hot_and_warm_are_capped_by_share_and_cold_is_not),
        cmocka_unit_test(l6_hot_is_capped_by_age),
        cmocka_unit_test(l6_warm_is_capped_by_age),
        cmocka_unit_test(l7_inactive_items_flow_into_cold_and_are_evicted_from_its_tail),
        cmocka_unit_test(l8_the_maintainer_frees_expired_items_so_that_sets_find_memory),
        cmocka_unit_test(l8_the_maintainer_sleeps_when_there_is_no_work),
        cmocka_unit_test(l8_a_worker_with_no_free_memory_does_the_work_itself),
        cmocka_unit_test(l9_the_crawler_is_scheduled_and_frees_expired_items_anywhere),
        cmocka_unit_test(l9_items_that_never_expire_cost_no_crawling),
        cmocka_unit_test(l10_only_a_short_ttl_enters_temp),
        cmocka_unit_test(l10_an_item_in_temp_is_never_bumped_moved_or_evicted),
        cmocka_unit_test(l10_a_longer_ttl_leaves_temp_even_while_the_storing_batch_lasts),
        cmocka_unit_test(l11_past_its_share_of_memory_temp_takes_no_more),
        cmocka_unit_test(l11_a_share_of_100_lifts_the_cap),
        cmocka_unit_test(l12_flat_mode_or_no_maintainer_gives_the_classic_lru),
        cmocka_unit_test(l12_settings_change_while_the_cache_runs),
        cmocka_unit_test(items_read_twice_survive_a_scan_of_five_times_the_memory),
    };
    return RUN_WITH_ONE_ARENA_AND_SEVERAL(tests);
}
