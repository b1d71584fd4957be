/* Adaptive mode within one class, at several paces of the maintainer and the clock. */
#include "support/pace.h"

#define MEGABYTES 2
#define LENGTH 200
#define SCAN_KEYS 1000000 /* the first of those that scans use */

/* How many items a cache holds. */
static unsigned capacity;

static int measure_capacity(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(MEGABYTES, CACHE_LRU_ADAPTIVE));
    engine_fill(engine, 0, LENGTH);
    capacity = (unsigned)engine_stats(engine)->items;
    engine_close(engine);
    return 0;
}

static struct paced open_adaptive(void **state)
{
    return paced_open(*state, MEGABYTES, CACHE_LRU_ADAPTIVE);
}

static uint64_t warm_percent(struct engine *engine)
{
    const struct cache_stats *stats = engine_stats(engine);
    uint64_t items = 0;
    for (unsigned class_id = 1; class_id < CACHE_CLASSES; class_id++)
        items += stats->classes[class_id].queues[CACHE_WARM].items;
    return items * 100 / stats->items;
}

/* A few keys are very popular, and most are not. Returns the misses. */
static unsigned play_skewed(struct paced *cache, unsigned requests)
{
    uint64_t seed = 1;
    unsigned misses = 0;
    for (unsigned i = 0; i < requests; i++) {
        unsigned keys = 32 * capacity >> random_below(&seed, 8);
        misses += !paced_demand(cache, random_below(&seed, keys), LENGTH);
    }
    return misses;
}

static void twice_read_items_survive_a_scan_that_reads_each_key(void **state)
{
    struct paced cache = open_adaptive(state);
    unsigned kept = capacity / 2;
    for (int pass = 0; pass < 3; pass++)
        paced_demand_range(&cache, 0, kept, LENGTH);

    /* In stretches longer than HOT, so that the reads find their items in COLD. */
    unsigned stretch = capacity / 5;
    for (unsigned first = SCAN_KEYS; first < SCAN_KEYS + 5 * capacity; first += stretch) {
        paced_demand_range(&cache, first, stretch, LENGTH);
        assert_int_equal(paced_demand_range(&cache, first, stretch, LENGTH), stretch);
    }
    assert_int_equal(engine_count_range(cache.engine, 0, kept), kept);
    engine_close(cache.engine);
}

static void a_key_that_comes_back_enters_warm(void **state)
{
    struct paced cache = open_adaptive(state);
    unsigned count = capacity + 200;
    paced_demand_range(&cache, 0, count, LENGTH);
    assert_int_equal(engine_queue_of(cache.engine, 0), ABSENT);

    engine_set(cache.engine, 0, LENGTH, 0);
    engine_set(cache.engine, count, LENGTH, 0);
    assert_int_equal(engine_queue_of(cache.engine, 0), CACHE_WARM);
    assert_int_equal(engine_queue_of(cache.engine, count), CACHE_HOT);
    engine_close(cache.engine);
}

static void a_loop_larger_than_memory_still_hits(void **state)
{
    struct paced cache = open_adaptive(state);
    unsigned keys = capacity * 11 / 10;
    unsigned hits = 0;
    for (int pass = 0; pass < 12; pass++) {
        unsigned now = paced_demand_range(&cache, 0, keys, LENGTH);
        hits += pass >= 4 ? now : 0;
    }
    assert_in_range(hits / 8, keys / 4, keys);
    engine_close(cache.engine);
}

static void popular_keys_make_warm_grow_and_miss_less_than_in_segmented_mode(void **state)
{
    struct paced adaptive = open_adaptive(state);
    struct paced segmented = paced_open(*state, MEGABYTES, CACHE_LRU_SEGMENTED);
    assert_in_range(play_skewed(&adaptive, 20 * capacity), 1,
                    play_skewed(&segmented, 20 * capacity) * 97 / 100);
    assert_in_range(warm_percent(adaptive.engine), 75, 95);
    engine_close(adaptive.engine);
    engine_close(segmented.engine);
}

static void keys_that_are_wanted_once_more_make_warm_shrink(void **state)
{
    struct paced cache = open_adaptive(state);
    play_skewed(&cache, 8 * capacity);
    unsigned delay = capacity / 3;
    unsigned hits = 0;
    for (unsigned i = 0; i < 4 * capacity; i++) {
        paced_demand(&cache, SCAN_KEYS + i + delay, LENGTH);
        hits += paced_demand(&cache, SCAN_KEYS + i, LENGTH) && i >= 3 * capacity;
    }
    assert_in_range(hits, capacity * 95 / 100, capacity);
    assert_in_range(warm_percent(cache.engine), 0, 50);
    engine_close(cache.engine);
}

static void new_items_can_be_read_back_when_all_others_are_popular(void **state)
{
    struct paced cache = open_adaptive(state);
    for (int pass = 0; pass < 6; pass++)
        paced_demand_range(&cache, 0, capacity, LENGTH);
    for (unsigned first = SCAN_KEYS; first < SCAN_KEYS + capacity; first += 100) {
        engine_set_range(cache.engine, first, 100, LENGTH, 0);
        assert_int_equal(engine_count_range(cache.engine, first, 100), 100);
    }
    engine_close(cache.engine);
}

static void an_overwritten_item_is_not_the_next_to_go(void **state)
{
    struct paced cache = open_adaptive(state);
    paced_demand_range(&cache, 0, 2 * capacity, LENGTH);
    unsigned oldest = capacity;
    while (engine_queue_of(cache.engine, oldest) != CACHE_COLD)
        oldest++;
    engine_set(cache.engine, oldest, LENGTH, 0);

    paced_demand_range(&cache, SCAN_KEYS, capacity / 2, LENGTH);
    assert_int_equal(engine_queue_of(cache.engine, oldest), CACHE_COLD);
    assert_int_equal(engine_queue_of(cache.engine, oldest + 1), ABSENT);
    engine_close(cache.engine);
}

static void reads_and_overwrites_move_nothing_while_all_fits(void **state)
{
    struct paced cache = open_adaptive(state);
    unsigned keys = capacity * 95 / 100;
    for (int pass = 0; pass < 4; pass++) {
        paced_demand_range(&cache, 0, keys, LENGTH);
        engine_maintain(cache.engine);
    }

    cache_stats_reset(cache.engine->cache);
    uint64_t seed = 1;
    for (unsigned i = 0; i < 3 * keys; i++) {
        assert_true(paced_demand(&cache, random_below(&seed, keys), LENGTH));
        if (i % 10 == 0)
            engine_set(cache.engine, random_below(&seed, keys), LENGTH, 0);
    }
    engine_maintain(cache.engine);
    const struct cache_counters *total = &engine_stats(cache.engine)->total;
    assert_int_equal(total->moves_to_cold + total->moves_to_warm + total->moves_within_lru, 0);
    engine_close(cache.engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        AT_EACH_PACE(twice_read_items_survive_a_scan_that_reads_each_key),
        AT_EACH_PACE(a_key_that_comes_back_enters_warm),
        AT_EACH_PACE(a_loop_larger_than_memory_still_hits),
        AT_EACH_PACE(popular_keys_make_warm_grow_and_miss_less_than_in_segmented_mode),
        AT_EACH_PACE(keys_that_are_wanted_once_more_make_warm_shrink),
        AT_EACH_PACE(new_items_can_be_read_back_when_all_others_are_popular),
        AT_EACH_PACE(an_overwritten_item_is_not_the_next_to_go),
        AT_EACH_PACE(reads_and_overwrites_move_nothing_while_all_fits),
    };
    return cmocka_run_group_tests(tests, measure_capacity, NULL);
}
