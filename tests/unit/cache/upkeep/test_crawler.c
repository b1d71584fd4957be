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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ttls_spread_over_an_hour_cost_few_reads_and_end_promptly),
        cmocka_unit_test(a_shortened_ttl_is_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
