/* TTLs, dates, flushes, and how promptly dead items are freed. */
#include "support/engine.h"

#define SIZE 100
#define SECOND INT64_C(1000)
#define DAY (86400 * SECOND)
#define YEAR (365 * DAY)

static struct engine *open_small(void)
{
    return engine_open(engine_config(4, CACHE_LRU_ADAPTIVE));
}

static void assert_lasts(struct engine *engine, int64_t exptime, int64_t at_least, int64_t at_most)
{
    engine_set(engine, 0, SIZE, exptime);
    engine_wait(engine, at_least);
    assert_true(engine_get(engine, 0));
    engine_wait(engine, at_most - at_least);
    assert_false(engine_get(engine, 0));
}

static void a_ttl_is_never_exceeded_and_ends_at_most_150_ms_early(void **state)
{
    (void)state;
    const int64_t ttls[] = {1, 2, 3600, 30 * 86400};
    for (size_t i = 0; i < ARRAY_LENGTH(ttls); i++) {
        struct engine *engine = open_small();
        for (unsigned phase = 0; phase < 50; phase++, engine_wait(engine, 23))
            assert_lasts(engine, ttls[i], ttls[i] * SECOND - 150, ttls[i] * SECOND);
        engine_close(engine);
    }
}

static void a_negative_ttl_or_a_past_date_has_expired(void **state)
{
    (void)state;
    struct engine *engine = open_small();
    const int64_t exptimes[] = {-1, INT64_MIN, 30 * 86400 + 1, ENGINE_START_UNIX};
    for (size_t i = 0; i < ARRAY_LENGTH(exptimes); i++) {
        engine_set(engine, 0, SIZE, exptimes[i]);
        assert_false(engine_get(engine, 0));
    }
    engine_close(engine);
}

static void only_a_date_is_read_against_the_wall_clock(void **state)
{
    (void)state;
    struct engine *engine = open_small();
    engine_set(engine, 1, SIZE, 100);
    engine->clock.wall_ms += DAY;
    assert_lasts(engine, ENGINE_START_UNIX + 86400 + 50, 50 * SECOND - 150, 50 * SECOND);
    assert_true(engine_get(engine, 1));
    engine_close(engine);
}

static void dates_past_2038_are_kept(void **state)
{
    (void)state;
    const int64_t dates[] = {INT32_MAX, (int64_t)INT32_MAX + 1, 4000000000};
    for (size_t i = 0; i < ARRAY_LENGTH(dates); i++) {
        struct engine *engine = open_small();
        int64_t ms = (dates[i] - ENGINE_START_UNIX) * SECOND;
        engine_set(engine, 1, SIZE, INT64_MAX);
        assert_lasts(engine, dates[i], ms - SECOND, ms);
        assert_true(engine_get(engine, 1));
        engine_close(engine);
    }
}

static void a_distant_date_is_reported_to_the_second(void **state)
{
    (void)state;
    struct engine *engine = open_small();
    const int64_t seconds = 50 * YEAR / SECOND;
    engine_set(engine, 0, SIZE, ENGINE_START_UNIX + seconds);
    assert_int_equal(cache_seconds_left(engine->worker, engine_peek(engine, 0).expiry), seconds);
    engine_close(engine);
}

static void a_flush_divides_stores_exactly_even_within_a_millisecond(void **state)
{
    (void)state;
    struct engine *engine = open_small();
    for (unsigned key = 0; key < 1000; key += 2) {
        engine_set(engine, key, SIZE, 0);
        engine_flush(engine, 0);
        engine_set(engine, key + 1, SIZE, 0);
        assert_false(engine_get(engine, key));
        assert_true(engine_get(engine, key + 1));
        engine_wait(engine, key % 3);
    }
    engine_close(engine);
}

static void a_delayed_flush_kills_what_is_stored_until_its_time(void **state)
{
    (void)state;
    struct engine *engine = open_small();
    engine_set(engine, 0, SIZE, 0);
    engine_flush(engine, 5);
    engine_flush(engine, 10); /* takes the other's place */
    engine_wait(engine, 10 * SECOND - 1);
    engine_set(engine, 1, SIZE, 0);
    assert_int_equal(engine_get_range(engine, 0, 2), 2);

    engine_wait(engine, 1);
    engine_set(engine, 2, SIZE, 0);
    engine_wait(engine, DAY);
    assert_int_equal(engine_get_range(engine, 0, 2), 0);
    assert_true(engine_get(engine, 2));
    engine_close(engine);
}

/* Stamps wrap every 388 days. */
static void years_of_uptime_neither_lose_an_item_nor_revive_one(void **state)
{
    (void)state;
    for (unsigned crawler = 0; crawler < 2; crawler++) {
        struct cache_config config = engine_config(4, CACHE_LRU_ADAPTIVE);
        config.tuning.crawler = crawler;
        config.maintainer = false;
        struct engine *engine = engine_open(config);
        engine_set_range(engine, 0, 1000, SIZE, 0);
        engine_flush(engine, 0);
        engine_set(engine, 1000, SIZE, 0);
        for (unsigned key = 0; key < 8 * YEAR / (5 * DAY); key++) {
            engine_wait(engine, 5 * DAY);
            engine_settle(engine);
            assert_int_equal(engine_queue_of(engine, key), ABSENT);
            assert_true(engine_peek(engine, 1000).idle_seconds >= 5 * 86400);
        }
        engine_set(engine, 2000, SIZE, 1);
        engine_wait(engine, 850);
        assert_true(engine_get(engine, 2000));
        engine_wait(engine, 150);
        assert_false(engine_get(engine, 2000));
        engine_close(engine);
    }
}

static void one_crawl_frees_the_expired_of_every_size(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(32, CACHE_LRU_ADAPTIVE));
    uint64_t seed = 1;
    for (unsigned key = 0; key < 6000; key++)
        engine_set(engine, key, random_below(&seed, key % 7 ? 500 : 20000), key % 3 * 10);
    for (unsigned left = 4000; left >= 2000; left -= 2000) {
        engine_wait(engine, 10 * SECOND);
        engine_settle(engine);
        assert_int_equal(engine_stats(engine)->items, left);
    }

    engine_flush(engine, 0);
    while (cache_step_crawler(engine->background))
        continue;
    assert_int_equal(engine_stats(engine)->used_pages, 0);
    engine_close(engine);
}

static void a_crawl_costs_what_expires_and_not_the_size_of_the_cache(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(16, CACHE_LRU_ADAPTIVE));
    for (unsigned key = 0; key < 80000; key++)
        engine_set(engine, key, SIZE, key % 20000 == 10000 ? 1 : 3600);
    engine_settle(engine);
    engine_wait(engine, SECOND);
    engine_settle(engine);
    assert_int_equal(engine_stats(engine)->total.crawler_reclaimed, 4);
    assert_in_range(engine_stats(engine)->total.crawler_items_checked, 4, 4 * 64 * KIB / SIZE);
    engine_close(engine);
}

static void a_requested_crawl_stops_at_the_page_that_fills_its_quota(void **state)
{
    (void)state;
    struct cache_config config = engine_config(4, CACHE_LRU_ADAPTIVE);
    config.tuning.crawler_tocrawl = 1000;
    struct engine *engine = engine_open(config);
    engine_set_range(engine, 0, 10000, SIZE, 0);
    assert_true(cache_request_crawl(engine->cache, UINT64_MAX));
    engine_settle(engine);
    const struct cache_stats *stats = engine_stats(engine);
    assert_in_range(stats->total.crawler_items_checked, 1000, 1000 + stats->page_size / SIZE);
    engine_close(engine);
}

static void a_store_over_a_dead_item_reclaims_it(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_ADAPTIVE));
    engine_set_range(engine, 0, 3, 10, 1);
    engine_set(engine, 0, 10, 1);
    engine_wait(engine, 1000);
    assert_false(engine_get(engine, 2));
    assert_int_equal(engine_stats(engine)->total.reclaimed, 0);

    engine_set(engine, 0, 10, 0);
    engine_set(engine, 1, 20000, 0);
    engine_flush(engine, 0);
    engine_set(engine, 0, 10, 0);
    assert_int_equal(engine_stats(engine)->total.reclaimed, 3);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_ttl_is_never_exceeded_and_ends_at_most_150_ms_early),
        cmocka_unit_test(a_negative_ttl_or_a_past_date_has_expired),
        cmocka_unit_test(only_a_date_is_read_against_the_wall_clock),
        cmocka_unit_test(dates_past_2038_are_kept),
        cmocka_unit_test(a_distant_date_is_reported_to_the_second),
        cmocka_unit_test(a_flush_divides_stores_exactly_even_within_a_millisecond),
        cmocka_unit_test(a_delayed_flush_kills_what_is_stored_until_its_time),
        cmocka_unit_test(years_of_uptime_neither_lose_an_item_nor_revive_one),
        cmocka_unit_test(one_crawl_frees_the_expired_of_every_size),
        cmocka_unit_test(a_crawl_costs_what_expires_and_not_the_size_of_the_cache),
        cmocka_unit_test(a_requested_crawl_stops_at_the_page_that_fills_its_quota),
        cmocka_unit_test(a_store_over_a_dead_item_reclaims_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
