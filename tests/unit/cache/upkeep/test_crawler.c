/* What the crawler reads for each item that it frees, and how soon it frees them. */
#include "support/engine.h"

#define KEYS 40000
#define SECONDS 120

static void ttls_spread_over_an_hour_cost_few_reads_and_end_promptly(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config_with(2, 16, CACHE_LRU_ADAPTIVE));
    unsigned ending[SECONDS + 1] = {0};
    uint64_t seed = 1;
    for (unsigned key = 0; key < KEYS; key++) {
        unsigned ttl = 1 + random_below(&seed, 3600);
        engine_act_in(engine, key % 2);
        engine_set(engine, key, 32, ttl); /* the smaller they are, the more share a mark */
        if (ttl <= SECONDS)
            ending[ttl]++;
    }

    unsigned live = KEYS;
    for (unsigned second = 1; second <= SECONDS; second++) {
        engine_wait(engine, 1000);
        engine_settle(engine);
        live -= ending[second];
        assert_int_equal(engine_stats(engine)->items, live);
    }
    const struct cache_counters *total = &engine_stats(engine)->total;
    assert_true(total->crawler_reclaimed > (KEYS - live) * 9 / 10);
    assert_in_range(total->crawler_items_checked / total->crawler_reclaimed, 1, 39);
    engine_close(engine);
}

static void a_shortened_ttl_is_found(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(16, CACHE_LRU_ADAPTIVE));
    engine_set_range(engine, 0, 8000, 1000, 3600);
    engine_settle(engine);
    engine_set(engine, 7000, 1000, 1);
    engine_wait(engine, 1000);
    engine_settle(engine);
    assert_int_equal(engine_stats(engine)->total.crawler_reclaimed, 1);
    assert_in_range(engine_stats(engine)->total.crawler_items_checked, 1, 3);
    engine_close(engine);
}

static int64_t lag_ms;

/* Time passes just after the next reading, and so during the step that begins with it. */
static int64_t read_and_lag(const struct clock *clock)
{
    struct manual_clock *manual = (struct manual_clock *)clock;
    int64_t now_ms = manual->steady_ms;
    manual_clock_advance(manual, lag_ms);
    lag_ms = 0;
    return now_ms;
}

static uint64_t freed_by_step(struct engine *engine, int64_t duration_ms)
{
    uint64_t before = engine_stats(engine)->items;
    lag_ms = duration_ms;
    assert_true(cache_step_crawler(engine->background));
    return before - engine_stats(engine)->items;
}

static void a_wait_lengthens_the_next_step_but_a_slow_step_does_not(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(16, CACHE_LRU_ADAPTIVE));
    engine_set_range(engine, 0, 60000, 100, 1);
    engine_wait(engine, 2000);
    engine->clock.clock.steady_ms = read_and_lag;
    uint64_t usual = freed_by_step(engine, 10);
    assert_in_range(freed_by_step(engine, 0), 1, 2 * usual);
    engine_wait(engine, 10);
    assert_true(freed_by_step(engine, 0) > 4 * usual);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ttls_spread_over_an_hour_cost_few_reads_and_end_promptly),
        cmocka_unit_test(a_shortened_ttl_is_found),
        cmocka_unit_test(a_wait_lengthens_the_next_step_but_a_slow_step_does_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
