/* A set that fits is stored, and memory goes where the traffic is. */
#include "support/engine.h"

#define OTHER_KEYS 1000000

static struct engine *open_paced(struct cache_config config)
{
    struct engine *engine = engine_open(config);
    engine->operations_per_ms = 100;
    return engine;
}

/* As many small values as large ones of each power of two, up to `limit`. */
static size_t any_size(uint64_t *seed, size_t limit)
{
    return random_below(seed, (limit >> random_below(seed, 14)) + 1);
}

static void a_size_is_stored_whatever_sizes_came_before(void **state)
{
    (void)state;
    const size_t sizes[] = {552960, 20000, 30000, 10, 1048000, 4000, 300, 70000};
    for (enum cache_lru_mode mode = 0; mode <= CACHE_LRU_FLAT; mode++) {
        struct engine *engine = open_paced(engine_config(4, mode));
        for (unsigned i = 0; i < ARRAY_LENGTH(sizes); i++) {
            unsigned count = (unsigned)(5 * MIB / (sizes[i] + 100));
            engine_set_range(engine, i * OTHER_KEYS, count, sizes[i], 0);
            assert_true(engine_get(engine, i * OTHER_KEYS + count - 1));
        }
        engine_close(engine);
    }
}

static void odd_settings_refuse_nothing(void **state)
{
    (void)state;
    const struct {
        size_t megabytes;
        double growth_factor;
        unsigned chunk_min;
    } cases[] = {{1, 0, 0}, {2, 0, 0}, {2, 2, 0}, {2, 1.01, 5}, {2, 1.25, 4000}, {4, 1000, 48}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct cache_config config = engine_config(cases[i].megabytes, CACHE_LRU_ADAPTIVE);
        config.growth_factor = cases[i].growth_factor;
        config.chunk_min = cases[i].chunk_min;
        config.item_size_max = MIN(config.memory_limit / 2, MIB);
        config.cas = i % 2;
        struct engine *engine = open_paced(config);
        uint64_t seed = i;
        for (unsigned step = 0; step < 3000; step++) {
            unsigned key = random_below(&seed, 1000);
            size_t limit = step % 50 ? 8 * KIB : config.item_size_max - 100;
            engine_set(engine, key, step % 500 ? any_size(&seed, limit) : limit, 0);
            assert_true(engine_get(engine, key));
        }
        engine_settle(engine);
        engine_close(engine);
    }
}

static void a_set_is_stored_when_all_of_cold_is_lent(void **state)
{
    (void)state;
    for (enum cache_lru_mode mode = 0; mode <= CACHE_LRU_SEGMENTED; mode++) {
        struct engine *engine = open_paced(engine_config(4, mode));
        struct cache_hold loans[16];
        engine_set_range(engine, 0, 32, 120000, 0);
        for (unsigned key = 0; key < 16; key++)
            loans[key] = engine_borrow(engine, key);
        for (unsigned reads = 0; reads < 2; reads++)
            engine_get_range(engine, 16, 16);
        engine_maintain(engine);

        engine_set(engine, 100, 1000000, 0);
        for (unsigned key = 0; key < 16; key++)
            engine_give_back(engine, key, &loans[key]);
        engine_close(engine);
    }
}

static void a_value_larger_than_memory_evicts_nothing(void **state)
{
    (void)state;
    struct cache_config config = engine_config(16, CACHE_LRU_ADAPTIVE);
    config.item_size_max = 8 * MIB;
    struct engine *engine = engine_open(config);
    assert_true(cache_set_memory_limit(engine->cache, 2 * MIB));
    engine_settle(engine);
    engine_set_range(engine, 0, 1000, 1000, 0);
    assert_int_equal(engine_try_set(engine, OTHER_KEYS, 4 * MIB, 0), CACHE_NO_MEMORY);
    assert_int_equal(engine_stats(engine)->items, 1000);
    engine_close(engine);
}

static void without_eviction_only_dead_items_and_holes_make_room(void **state)
{
    (void)state;
    struct cache_config config = engine_config(2, CACHE_LRU_ADAPTIVE);
    config.evict = false;
    struct engine *engine = engine_open(config);
    unsigned stored = 0;
    while (stored < 20000 && engine_try_set(engine, stored, 100, stored % 2 ? 10 : 0) == CACHE_OK)
        stored++;
    assert_in_range(stored, 12000, 15000);
    assert_int_equal(engine_try_set(engine, OTHER_KEYS, 50000, 0), CACHE_NO_MEMORY);

    engine_wait(engine, 10000);
    engine_set_range(engine, OTHER_KEYS, 10, 50000, 0);
    assert_int_equal(engine_get_range(engine, 0, stored), (stored + 1) / 2);
    engine_close(engine);
}

static void memory_follows_a_shift_in_sizes_within_five_passes(void **state)
{
    (void)state;
    const struct {
        size_t before, after;
        unsigned reads; /* of each old item */
    } cases[] = {{200, 2000, 0}, {200, 2000, 3}, {2000, 60, 2}, {50000, 500, 0}, {300, 30000, 2}};
    for (size_t i = 0; i < 2 * ARRAY_LENGTH(cases); i++) {
        size_t after = cases[i / 2].after;
        struct engine *engine = open_paced(engine_config(4, (enum cache_lru_mode)(i % 2)));
        unsigned old = engine_fill(engine, OTHER_KEYS, cases[i / 2].before);
        for (unsigned reads = 0; reads < cases[i / 2].reads; reads++)
            engine_get_range(engine, OTHER_KEYS, old);
        engine_settle(engine);

        unsigned keys = (unsigned)(2 * MIB / (after + 50));
        unsigned hits = 0;
        for (unsigned pass = 0; pass < 5; pass++) {
            hits = 0;
            for (unsigned key = 0; key < keys; key++) {
                if (engine_get(engine, key))
                    hits++;
                else
                    engine_set(engine, key, after, 0);
            }
            engine_wait(engine, 10);
        }
        assert_in_range(hits, keys * 95 / 100, keys);
        engine_close(engine);
    }
}

static void a_steady_mix_moves_few_pages(void **state)
{
    (void)state;
    const size_t mixes[][3] = {{50, 300, 2000}, {100, 120, 140}, {200, 1000, 9000}};
    for (size_t i = 0; i < ARRAY_LENGTH(mixes); i++) {
        struct engine *engine = engine_open(engine_config(4, CACHE_LRU_ADAPTIVE));
        engine->operations_per_ms = 1;
        uint64_t seed = i;
        unsigned turnover = (unsigned)(12 * MIB / (mixes[i][0] + mixes[i][1] + mixes[i][2] + 150));
        for (unsigned key = 0; key < 6 * turnover; key++) {
            if (key == 3 * turnover)
                cache_stats_reset(engine->cache);
            engine_set(engine, key, mixes[i][random_below(&seed, 3)], 0);
        }
        /* Three times the 64 pages have been written since the reset. */
        assert_in_range(engine_stats(engine)->total.slabs_moved, 0, 10);
        engine_close(engine);
    }
}

static void holes_are_compacted_and_nothing_is_evicted(void **state)
{
    (void)state;
    const size_t cases[][2] = {{100, 2000}, {3000, 40}, {200, 100000}, {9000, 500}, {700, 900}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct engine *engine = open_paced(engine_config(4, CACHE_LRU_ADAPTIVE));
        unsigned keys = engine_fill(engine, 0, cases[i][0]);
        uint64_t seed = i;
        uint64_t cas_sum = 0;
        unsigned kept = 0;
        for (unsigned key = 0; key < keys; key++) {
            if (random_below(&seed, 4) > 0) {
                engine_delete(engine, key);
            } else if (engine_queue_of(engine, key) != ABSENT) {
                cas_sum += engine_peek(engine, key).cas;
                kept++;
            }
        }

        cache_stats_reset(engine->cache);
        engine_set_range(engine, OTHER_KEYS, (unsigned)(2 * MIB / (cases[i][1] + 60)), cases[i][1],
                         0);
        assert_int_equal(engine_stats(engine)->total.evicted, 0);
        assert_true(engine_stats(engine)->total.slabs_moved > 0);
        assert_int_equal(engine_get_range(engine, 0, keys), kept);
        for (unsigned key = 0; key < keys; key++)
            cas_sum -= engine_queue_of(engine, key) == ABSENT ? 0 : engine_peek(engine, key).cas;
        assert_int_equal(cas_sum, 0);
        engine_close(engine);
    }
}

static void a_stalled_reader_does_not_hold_up_compaction(void **state)
{
    (void)state;
    for (unsigned parked = 0; parked < 2; parked++) {
        struct engine *engine = open_paced(engine_config(4, CACHE_LRU_ADAPTIVE));
        engine_set_range(engine, 0, 3000, 1000, 0);
        for (unsigned key = 0; key < 3000; key++)
            if (key % 4 != 0)
                engine_delete(engine, key);
        struct cache_hold loans[10];
        for (unsigned i = 0; i < ARRAY_LENGTH(loans); i++) {
            loans[i] = engine_borrow(engine, i * 200);
            if (parked)
                cache_hold_park(engine->worker, &loans[i]);
        }

        engine_set_range(engine, OTHER_KEYS, 40, 50000, 0);
        assert_int_equal(engine_stats(engine)->total.evicted, 0);
        for (unsigned i = 0; i < ARRAY_LENGTH(loans); i++)
            engine_give_back(engine, i * 200, &loans[i]);
        assert_int_equal(engine_stats(engine)->parked_bytes, 0);
        engine_close(engine);
    }
}

static void a_flood_of_short_lived_items_leaves_room_for_others(void **state)
{
    (void)state;
    const size_t limits[] = {60, 4000, 200000};
    for (size_t i = 0; i < ARRAY_LENGTH(limits); i++) {
        struct cache_config config = engine_config(4, CACHE_LRU_ADAPTIVE);
        config.tuning.temp_lru = true;
        struct engine *engine = engine_open(config);
        uint64_t seed = i;
        for (unsigned key = 0; key < 16 * MIB / (limits[i] + 150); key++)
            engine_set(engine, key, random_below(&seed, limits[i]), 60);
        assert_true(engine_get(engine, 0));
        for (unsigned key = OTHER_KEYS; key < OTHER_KEYS + 300; key++) {
            engine_set(engine, key, any_size(&seed, 100000), 0);
            assert_true(engine_get(engine, key));
        }
        engine_close(engine);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_size_is_stored_whatever_sizes_came_before),
        cmocka_unit_test(odd_settings_refuse_nothing),
        cmocka_unit_test(a_set_is_stored_when_all_of_cold_is_lent),
        cmocka_unit_test(a_value_larger_than_memory_evicts_nothing),
        cmocka_unit_test(without_eviction_only_dead_items_and_holes_make_room),
        cmocka_unit_test(memory_follows_a_shift_in_sizes_within_five_passes),
        cmocka_unit_test(a_steady_mix_moves_few_pages),
        cmocka_unit_test(holes_are_compacted_and_nothing_is_evicted),
        cmocka_unit_test(a_stalled_reader_does_not_hold_up_compaction),
        cmocka_unit_test(a_flood_of_short_lived_items_leaves_room_for_others),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
