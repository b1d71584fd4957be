/* Which class gives up memory, in adaptive mode. */
#include "support/pace.h"

#define MEGABYTES 4
#define NEW_KEYS 1000000
#define ITEM_OVERHEAD 64 /* with the key, the index and the rounding of chunks */

struct sizes {
    size_t old, new;
};

static const struct sizes shifts[] = {{200, 2000}, {2000, 200}, {100, 10000}, {10000, 100}};

/* How many values of this length take so much of the memory. */
static unsigned keys_for(size_t length, unsigned percent)
{
    return (unsigned)(MEGABYTES * MIB * percent / 100 / (length + ITEM_OVERHEAD));
}

static void a_scan_of_another_size_spares_twice_read_items(void **state)
{
    for (const struct sizes *sizes = shifts; sizes < shifts + ARRAY_LENGTH(shifts); sizes++) {
        struct paced cache = paced_open(*state, MEGABYTES, CACHE_LRU_ADAPTIVE);
        unsigned kept = keys_for(sizes->old, 35);
        for (int pass = 0; pass < 3; pass++)
            paced_demand_range(&cache, 0, kept, sizes->old);
        engine_wait(cache.engine, 60000);

        paced_demand_range(&cache, NEW_KEYS, keys_for(sizes->new, 500), sizes->new);
        assert_in_range(engine_count_range(cache.engine, 0, kept), kept * 98 / 100, kept);
        engine_close(cache.engine);
    }
}

static void a_scan_of_another_size_spares_most_of_memory_while_that_is_read(void **state)
{
    struct paced cache = paced_open(*state, MEGABYTES, CACHE_LRU_ADAPTIVE);
    unsigned kept = keys_for(200, 70);
    unsigned stretch = keys_for(2000, 30);
    for (int pass = 0; pass < 3; pass++)
        paced_demand_range(&cache, 0, kept, 200);
    for (unsigned turn = 0; turn < 10; turn++) {
        unsigned hits = 0;
        for (unsigned key = 0; key < kept; key++) {
            hits += paced_demand(&cache, key, 200);
            if (key % (kept / stretch) == 0)
                paced_demand(&cache, NEW_KEYS + turn * kept + key, 2000);
        }
        assert_in_range(hits, kept * 98 / 100, kept);
    }
    engine_close(cache.engine);
}

static void check_shift(const struct pace *pace, struct sizes sizes, unsigned percent, int passes)
{
    struct paced cache = paced_open(pace, MEGABYTES, CACHE_LRU_ADAPTIVE);
    for (int pass = 0; pass < passes; pass++)
        paced_demand_range(&cache, 0, keys_for(sizes.old, percent), sizes.old);

    unsigned keys = keys_for(sizes.new, 50);
    for (int pass = 0; pass < 4; pass++)
        paced_demand_range(&cache, NEW_KEYS, keys, sizes.new);
    assert_in_range(paced_demand_range(&cache, NEW_KEYS, keys, sizes.new), keys * 95 / 100, keys);
    engine_close(cache.engine);
}

static void memory_follows_a_shift_in_sizes_within_five_passes(void **state)
{
    for (const struct sizes *sizes = shifts; sizes < shifts + ARRAY_LENGTH(shifts); sizes++) {
        check_shift(*state, *sizes, 150, 1); /* never read */
        check_shift(*state, *sizes, 80, 6);  /* read often */
        check_shift(*state, *sizes, 110, 5); /* read often, and short of memory */
    }
}

static void a_steady_mix_moves_few_pages(void **state)
{
    static const size_t lengths[] = {50, 300, 1000, 3000};
    struct paced cache = paced_open(*state, MEGABYTES, CACHE_LRU_ADAPTIVE);
    uint64_t seed = 1;
    for (int half = 0; half < 2; half++) {
        cache_stats_reset(cache.engine->cache);
        for (unsigned i = 0; i < 60000; i++) {
            unsigned key = random_below(&seed, 64000U >> random_below(&seed, 8));
            paced_demand(&cache, key, lengths[key % ARRAY_LENGTH(lengths)]);
        }
    }
    const struct cache_counters *total = &engine_stats(cache.engine)->total;
    assert_in_range(total->evicted, 10000, 60000);
    assert_in_range(total->slabs_moved, 0, total->evicted / 500);
    engine_close(cache.engine);
}

static void with_equal_use_small_items_stay_a_little_longer(void **state)
{
    struct paced cache = paced_open(*state, MEGABYTES, CACHE_LRU_ADAPTIVE);
    unsigned count = keys_for(2000, 500);
    for (unsigned key = 0; key < count; key++) {
        paced_demand(&cache, key, 200);
        paced_demand(&cache, NEW_KEYS + key, 2000);
    }
    unsigned small = engine_count_range(cache.engine, 0, count);
    unsigned large = engine_count_range(cache.engine, NEW_KEYS, count);
    assert_in_range(small, large * 11 / 10, large * 2);
    engine_close(cache.engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        AT_EACH_PACE(a_scan_of_another_size_spares_twice_read_items),
        AT_EACH_PACE(a_scan_of_another_size_spares_most_of_memory_while_that_is_read),
        AT_EACH_PACE(memory_follows_a_shift_in_sizes_within_five_passes),
        AT_EACH_PACE(a_steady_mix_moves_few_pages),
        AT_EACH_PACE(with_equal_use_small_items_stay_a_little_longer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
