/* The index: matching tags, changing size, and walks across such changes. */
#include "cache/core/engine.h"
#include "support/engine.h"

#define KEYS 3000
#define OTHERS 60000

static void the_vector_match_agrees_with_the_portable_one(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (unsigned round = 0; round < 2000; round++) {
        /* Few values in some rounds, so that a tag recurs, in the overflow counts too. */
        uint8_t bytes[sizeof(struct bucket)];
        for (size_t i = 0; i < sizeof bytes; i++)
            bytes[i] = (uint8_t)(round + random_below(&seed, round % 2 ? 256 : 3));
        struct bucket bucket;
        memcpy(&bucket, bytes, sizeof bucket);
        for (unsigned tag = 0; tag <= UINT8_MAX; tag++)
            assert_int_equal(bucket_match(&bucket, (uint8_t)tag),
                             bucket_match_portably(&bucket, (uint8_t)tag));
    }
}

static void stores_grow_the_index_without_the_maintainer(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(16, CACHE_LRU_ADAPTIVE));
    engine_set_range(engine, 0, 100000, 8, 0);
    assert_int_equal(engine_get_range(engine, 0, 110000), 100000);
    engine_close(engine);
}

static void an_index_that_cannot_grow_refuses_new_keys_and_keeps_the_rest(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(8, CACHE_LRU_ADAPTIVE));
    struct index *index = &engine->cache->index;
    index->rows_max = index->rows_backed; /* as if the system had no more memory */
    unsigned key = 0;
    while (key < OTHERS && engine_try_set(engine, key, 8, 0) == CACHE_OK)
        key++;
    assert_int_equal(engine_try_set(engine, key, 8, 0), CACHE_NO_MEMORY);
    assert_int_equal(engine_get_range(engine, 0, key + 1), key);
    while (key > 0)
        engine_delete(engine, --key);
    assert_int_equal(engine_stats(engine)->used_pages, 0);
    engine_close(engine);
}

struct walk {
    struct cache_cursor cursor;
    unsigned visits[KEYS];
    unsigned room; /* for items in this step */
};

static enum cache_verdict visit(void *context, const struct cache_view *view)
{
    struct walk *walk = context;
    if (walk->room == 0)
        return CACHE_STOP;
    walk->room--;
    unsigned key = 0;
    for (size_t i = 0; i < view->key.length; i++)
        key = key * 10 + (unsigned)(view->key.data[i] - '0');
    if (key < KEYS)
        walk->visits[key]++;
    return CACHE_KEEP;
}

static bool step(struct engine *engine, struct walk *walk, unsigned room)
{
    walk->room = room;
    cache_batch_begin(engine->worker);
    bool more = cache_walk(engine->worker, &walk->cursor, visit, walk);
    cache_batch_end(engine->worker);
    return more;
}

static void grow(struct engine *engine)
{
    uint64_t before = engine_stats(engine)->index_bytes;
    assert_true(cache_set_memory_limit(engine->cache, 8 * MIB));
    engine_set_range(engine, KEYS, OTHERS, 8, 0);
    assert_true(engine_stats(engine)->index_bytes > 2 * before);
}

static void shrink(struct engine *engine)
{
    uint64_t before = engine_stats(engine)->index_bytes;
    for (unsigned key = KEYS; key < KEYS + OTHERS; key++)
        engine_delete(engine, key);
    assert_true(cache_set_memory_limit(engine->cache, MIB));
    engine_settle(engine);
    assert_true(engine_stats(engine)->index_bytes < before / 2);
}

static void a_walk_meets_each_key_once_while_the_index_grows_and_shrinks(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(8, CACHE_LRU_ADAPTIVE));
    engine_set_range(engine, 0, KEYS, 8, 0);

    /* Many walks, each at another place when the index changes, and with steps of another size. */
    static struct walk walks[40];
    for (unsigned round = 0; round < 5; round++) {
        for (unsigned i = 0; i < ARRAY_LENGTH(walks); i++)
            for (unsigned steps = 0; steps < 10 + 3 * i; steps++)
                step(engine, &walks[i], i % 2 ? 1000 : i + 1);
        (round % 2 ? shrink : grow)(engine);
    }
    for (unsigned i = 0; i < ARRAY_LENGTH(walks); i++) {
        while (step(engine, &walks[i], 1000))
            continue;
        for (unsigned key = 0; key < KEYS; key++)
            assert_int_equal(walks[i].visits[key], 1);
    }
    engine_close(engine);
}

static enum cache_verdict count_and_keep(void *count, const struct cache_view *view)
{
    (void)view;
    ++*(unsigned *)count;
    return CACHE_KEEP;
}

static void a_walk_meets_keys_that_crowd_into_a_few_rows(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(8, CACHE_LRU_ADAPTIVE));
    const struct index *index = &engine->cache->index;
    const unsigned crowd = 150;
    for (unsigned key = 0, stored = 0; stored < crowd; key++) {
        uint64_t hash = engine_begin(engine, key).hash;
        engine_end(engine);
        if (stripe_of(index, hash) == index->stripes && position_of(hash) < UINT32_MAX / 16) {
            engine_set(engine, key, 8, 0);
            stored++;
        }
    }

    unsigned visits = 0;
    struct cache_cursor cursor = {0};
    cache_batch_begin(engine->worker);
    while (cache_walk(engine->worker, &cursor, count_and_keep, &visits))
        continue;
    cache_batch_end(engine->worker);
    assert_int_equal(visits, crowd);
    engine_close(engine);
}

static void a_walk_lists_the_live_items_of_every_queue(void **state)
{
    (void)state;
    struct cache_config config = engine_config(8, CACHE_LRU_SEGMENTED);
    config.tuning.temp_lru = true;
    struct engine *engine = engine_open(config);
    for (unsigned key = 0; key < KEYS; key++)
        engine_set(engine, key, key % 100 ? 8 : 9000, (int64_t[]){0, 1, 30}[key % 3]);
    engine_get_range(engine, 0, 500);
    engine_get_range(engine, 0, 500);
    engine_maintain(engine);
    engine_wait(engine, 1000);

    static struct walk walk;
    while (step(engine, &walk, 1000))
        continue;
    unsigned queues_seen = 0;
    for (unsigned key = 0; key < KEYS; key++) {
        assert_int_equal(walk.visits[key], key % 3 != 1);
        queues_seen |= 1U << engine_queue_of(engine, key);
    }
    assert_int_equal(queues_seen, (2U << ABSENT) - 1);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_vector_match_agrees_with_the_portable_one),
        cmocka_unit_test(stores_grow_the_index_without_the_maintainer),
        cmocka_unit_test(an_index_that_cannot_grow_refuses_new_keys_and_keeps_the_rest),
        cmocka_unit_test(a_walk_meets_each_key_once_while_the_index_grows_and_shrinks),
        cmocka_unit_test(a_walk_meets_keys_that_crowd_into_a_few_rows),
        cmocka_unit_test(a_walk_lists_the_live_items_of_every_queue),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
