/* Hot keys and the hit-ratio curve, on the real engine with a stepped clock. */
#include "cache/hot_keys.h"
#include "cache/mrc.h"
#include "cache/sample/top_keys.h"
#include "support/engine.h"

#define LENGTH 200

static struct engine *open_engine(size_t megabytes)
{
    struct engine *engine = engine_open(engine_config(megabytes, CACHE_LRU_ADAPTIVE));
    engine->operations_per_ms = 100;
    return engine;
}

/* ---- Hot keys ---- */

static struct cache_hot_keys hot_keys(struct engine *engine, enum cache_ranking ranking)
{
    struct cache_hot_keys hot;
    cache_hot_keys(engine->cache, ranking, &hot);
    return hot;
}

static void assert_is_key(struct engine *engine, const struct cache_hot_key *hot, unsigned key)
{
    struct slice name = engine_begin(engine, key).name;
    assert_true(slice_equal(name, (struct slice){hot->name, hot->length}));
    engine_end(engine);
}

static void keys_are_ranked_by_requests_and_by_bytes(void **state)
{
    (void)state;
    struct engine *engine = open_engine(8);
    engine->operations_per_ms = 10;
    engine_set(engine, 1, 10, 0);
    engine_set(engine, 3, 100000, 0);
    /* For 40 s, at 10,000 a second. Key 2 is absent, and the crowd never repeats. */
    uint64_t seed = 1;
    for (unsigned i = 0; i < 400000; i++) {
        unsigned draw = random_below(&seed, 1000);
        engine_get(engine, draw < 200 ? 1 : draw < 300 ? 2 : draw == 300 ? 3 : 10 + i);
    }

    struct cache_hot_keys hot = hot_keys(engine, CACHE_BY_REQUESTS);
    assert_is_key(engine, &hot.keys[0], 1);
    assert_is_key(engine, &hot.keys[1], 2);
    assert_in_range(hot.keys[0].per_second, 1700, 2300);
    assert_in_range(hot.keys[1].per_second, 800, 1200);
    assert_in_range(hot.count, 2, 3);

    hot = hot_keys(engine, CACHE_BY_BYTES);
    assert_int_equal(hot.count, 2);
    assert_is_key(engine, &hot.keys[0], 3);
    assert_in_range(hot.keys[0].per_second, 700000, 1300000);
    engine_close(engine);
}

static void a_rate_is_the_same_whatever_the_length_of_the_value(void **state)
{
    (void)state;
    for (size_t length = 10; length <= 10000; length *= 10) {
        struct engine *engine = open_engine(8);
        engine->operations_per_ms = 4;
        engine_set(engine, 1, length, 0);
        engine_set(engine, 2, 10, 0);
        /* For 50 s, at 3,000 a second and 1,000. */
        for (unsigned i = 0; i < 200000; i++)
            engine_get(engine, i % 4 == 0 ? 2 : 1);
        struct cache_hot_keys hot = hot_keys(engine, CACHE_BY_REQUESTS);
        assert_in_range(hot.keys[0].per_second, 2800, 3200);
        assert_in_range(hot.keys[1].per_second, 800, 1200);
        engine_close(engine);
    }
}

static void a_key_cools_once_its_requests_stop(void **state)
{
    (void)state;
    struct engine *engine = open_engine(8);
    for (unsigned i = 0; i < 50000; i++)
        engine_set(engine, 1, 10, 0);
    engine_wait(engine, 40000);
    for (unsigned i = 0; i < 10000; i++)
        engine_delete(engine, 2);
    struct cache_hot_keys hot = hot_keys(engine, CACHE_BY_REQUESTS);
    assert_is_key(engine, &hot.keys[0], 2);
    assert_is_key(engine, &hot.keys[1], 1);

    engine_wait(engine, 120000);
    assert_int_equal(hot_keys(engine, CACHE_BY_REQUESTS).count, 0);
    engine_close(engine);
}

static void a_full_ranking_reports_its_heaviest_in_order(void **state)
{
    (void)state;
    static struct top_keys top;
    for (unsigned round = 0; round < 2; round++) {
        for (unsigned i = 0; i < TOP_KEYS; i++) {
            char weight = (char)(i * 37 % TOP_KEYS);
            top_keys_add(&top, &(struct cache_key){{&weight, 1}, .hash = i}, 1 + weight, 0);
        }
    }
    struct cache_hot_keys hot;
    top_keys_report(&top, 0, &hot);
    assert_int_equal(hot.count, CACHE_HOT_KEYS);
    for (unsigned i = 0; i < CACHE_HOT_KEYS; i++)
        assert_int_equal(hot.keys[i].name[0], TOP_KEYS - 1 - i);
}

/* ---- The curve ---- */

/* Reads keys as an application does, the lower ones more often. Returns the hit ratio. */
static double play(struct engine *engine, unsigned reads, int64_t exptime)
{
    uint64_t seed = 2;
    unsigned hits = 0;
    for (unsigned i = 0; i < reads; i++) {
        unsigned key = random_below(&seed, 1 + random_below(&seed, 1 + random_below(&seed, 90000)));
        if (engine_get(engine, key))
            hits++;
        else
            engine_set(engine, key, LENGTH, exptime);
        if (i % 100 == 0) {
            cache_step_maintainer(engine->background);
            cache_step_crawler(engine->background);
        }
    }
    return (double)hits / reads;
}

static struct cache_mrc curve_of(struct engine *engine)
{
    struct cache_mrc curve;
    cache_mrc(engine->cache, &curve);
    return curve;
}

static void assert_curve_matches_real_caches(int64_t exptime)
{
    const unsigned reads = 250000;
    struct engine *engine = open_engine(4);
    double present = play(engine, reads, exptime);
    struct cache_mrc curve = curve_of(engine);
    engine_close(engine);
    assert_int_equal(curve.reads, reads);
    assert_in_range(curve.sampled_reads, reads / 100, reads / 5);
    assert_float_equal(curve.points[CACHE_MRC_PRESENT].hit_ratio, present, 1e-6);

    for (unsigned i = 0; i < CACHE_MRC_POINTS; i++) {
        if (i == CACHE_MRC_PRESENT)
            continue;
        engine = open_engine((size_t)(4 * curve.points[i].scale));
        double real = play(engine, reads, exptime);
        assert_float_equal(curve.points[i].hit_ratio, real, 0.03);
        engine_close(engine);
    }
}

static void the_curve_predicts_caches_of_other_sizes(void **state)
{
    (void)state;
    assert_curve_matches_real_caches(0);
}

static void more_memory_is_no_cure_for_expiry(void **state)
{
    (void)state;
    assert_curve_matches_real_caches(1);
}

static void more_memory_is_no_cure_for_deletes_and_flushes(void **state)
{
    (void)state;
    const unsigned keys = 12000; /* nearly three times what fits */
    struct engine *engine = open_engine(1);
    engine_set_range(engine, 0, keys, LENGTH, 0);
    for (unsigned key = 0; key < keys; key++)
        engine_delete(engine, key);
    engine_get_range(engine, 0, keys);
    engine_set_range(engine, 0, keys, LENGTH, 0);
    engine_flush(engine, 0);
    engine_get_range(engine, 0, keys);
    assert_float_equal(curve_of(engine).points[CACHE_MRC_POINTS - 1].hit_ratio, 0, 0.001);

    engine_set_range(engine, 0, keys, LENGTH, 0);
    cache_stats_reset(engine->cache);
    engine_get_range(engine, 0, keys);
    struct cache_mrc curve = curve_of(engine);
    assert_int_equal(curve.reads, keys);
    assert_true(curve.points[CACHE_MRC_POINTS - 1].hit_ratio > 0.9);
    engine_close(engine);
}

static void old_reads_fade_from_the_curve(void **state)
{
    (void)state;
    struct engine *engine = open_engine(1);
    engine_get_range(engine, 1, 100000);
    engine_set(engine, 0, LENGTH, 0);
    for (unsigned minute = 0; minute < 60; minute++) {
        engine_wait(engine, 60000);
        for (unsigned i = 0; i < 2000; i++)
            engine_get(engine, 0);
    }
    assert_true(curve_of(engine).points[CACHE_MRC_PRESENT].hit_ratio > 0.85);
    engine_close(engine);
}

static void a_very_hot_key_in_the_sample_seldom_takes_its_lock(void **state)
{
    (void)state;
    struct engine *engine = open_engine(1);
    engine_set_range(engine, 0, 2000, 4000, 0); /* so few fit that every key is in the sample */
    engine->operations_per_ms = 1000;
    for (unsigned i = 0; i < 100000; i++)
        engine_get(engine, 1999);
    assert_in_range(curve_of(engine).sampled_reads, 100, 1000);
    engine_close(engine);
}

static void a_key_is_as_hot_as_it_is_in_all_arenas_together(void **state)
{
    (void)state;
    struct cache_config config = engine_config(8, CACHE_LRU_ADAPTIVE);
    config.arenas = 2;
    struct engine *engine = engine_open(config);
    struct cache_worker *workers[] = {engine->worker, engine->background};
    for (unsigned i = 0; i < ARRAY_LENGTH(workers); i++) {
        engine->worker = workers[i];
        for (unsigned read = 0; read < 30; read++) {
            engine_wait(engine, 1);
            engine_get(engine, 1 + i);
            if (read < 20)
                engine_get(engine, 0);
        }
    }
    struct cache_hot_keys hot = hot_keys(engine, CACHE_BY_REQUESTS);
    assert_int_equal(hot.count, 3);
    assert_int_equal(hot.keys[0].name[ENGINE_KEY_LENGTH - 1], '0');
    assert_in_range((unsigned)(30 * hot.keys[0].per_second / hot.keys[1].per_second), 37, 43);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_are_ranked_by_requests_and_by_bytes),
        cmocka_unit_test(a_rate_is_the_same_whatever_the_length_of_the_value),
        cmocka_unit_test(a_key_cools_once_its_requests_stop),
        cmocka_unit_test(a_full_ranking_reports_its_heaviest_in_order),
        cmocka_unit_test(the_curve_predicts_caches_of_other_sizes),
        cmocka_unit_test(more_memory_is_no_cure_for_expiry),
        cmocka_unit_test(more_memory_is_no_cure_for_deletes_and_flushes),
        cmocka_unit_test(old_reads_fade_from_the_curve),
        cmocka_unit_test(a_very_hot_key_in_the_sample_seldom_takes_its_lock),
        cmocka_unit_test(a_key_is_as_hot_as_it_is_in_all_arenas_together),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
