/* One stripe, far larger than a step, in use while it is resized. */
#include "cache/core/engine.h"
#include "cache/index/stripe.h"
#include "support/engine.h"

#define KEYS 4000

/* Keys of stripe 0 only. */
struct column {
    struct engine *engine;
    struct index *index;
    uint64_t seed;
    unsigned keys[KEYS];
    uint64_t hashes[KEYS];
    bool present[KEYS];
    const item_ref *slots[KEYS];
};

static struct column column;

static int open_column(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(16, CACHE_LRU_ADAPTIVE));
    column = (struct column){engine, &engine->cache->index, .seed = 1};
    for (unsigned key = 0, count = 0; count < KEYS; key++) {
        column.keys[count] = key;
        column.hashes[count] = engine_begin(engine, key).hash;
        engine_end(engine);
        count += stripe_of(column.index, column.hashes[count]) == column.index->stripes;
    }
    return 0;
}

static int close_column(void **state)
{
    (void)state;
    engine_close(column.engine);
    return 0;
}

static void toggle(unsigned i)
{
    if (column.present[i])
        assert_true(engine_delete(column.engine, column.keys[i]));
    else
        engine_set(column.engine, column.keys[i], 8, 0);
    column.present[i] = !column.present[i];
}

/* Checks that just the present keys are found. Returns how many are in another slot than before. */
static unsigned count_moved(void)
{
    unsigned moved = 0;
    for (unsigned i = 0; i < KEYS; i++) {
        const item_ref *slot;
        struct probe probe = probe_start(column.index, column.hashes[i]);
        while ((slot = probe_next(column.index, &probe)) &&
               index_hash(column.index, item_key(item_at(column.index->pages, *slot))) !=
                   probe.hash)
            continue;
        assert_int_equal(slot != NULL, column.present[i]);
        moved += slot && column.slots[i] && slot != column.slots[i];
        column.slots[i] = slot;
    }
    return moved;
}

static enum cache_verdict count_item(void *count, const struct cache_view *view)
{
    (void)view;
    ++*(unsigned *)count;
    return CACHE_KEEP;
}

static void assert_walk_is_complete(void)
{
    unsigned met = 0;
    cache_batch_begin(column.engine->worker);
    for (struct cache_cursor cursor = {0}; cursor.stripe == 0;)
        cache_walk(column.engine->worker, &cursor, count_item, &met);
    cache_batch_end(column.engine->worker);
    assert_int_equal(met, stripe_items(column.index->stripes));
}

static void no_store_moves_more_than_a_step_however_large_the_stripe(void **state)
{
    (void)state;
    unsigned steps = 0;
    for (unsigned i = 0; i < KEYS; i++) {
        uint64_t split = column.index->stripes->split;
        uint32_t slots = stripe_slots(column.index->stripes);
        toggle(i);
        if (split != column.index->stripes->split || slots != stripe_slots(column.index->stripes)) {
            assert_true(count_moved() <= RANGE_ITEMS_MAX);
            steps += i > 4 * RANGE_ITEMS_MAX;
        }
    }
    count_moved();
    assert_true(steps > 4);
}

static void resize_while_in_use(uint32_t rows)
{
    item_lock(column.index, 0);
    assert_true(stripe_begin_resize(column.index, 0, rows));
    item_unlock(column.index, 0);
    while (stripe_is_resizing(column.index->stripes)) {
        count_moved();
        item_lock(column.index, 0);
        stripe_continue_resize(column.index, 0);
        item_unlock(column.index, 0);
        assert_true(count_moved() <= RANGE_ITEMS_MAX);
        assert_walk_is_complete();
        for (unsigned changes = 0; changes < 50; changes++) {
            unsigned i = random_below(&column.seed, KEYS);
            assert_int_equal(engine_get(column.engine, column.keys[i]), column.present[i]);
            toggle(i);
        }
    }
    assert_int_equal(stripe_rows(column.index->stripes), rows);
}

static void keys_are_found_walked_stored_and_deleted_between_steps(void **state)
{
    (void)state;
    /* 200 rows have 2,400 slots, so many of the 2,000 keys overflow their buckets. */
    static const uint32_t sizes[] = {1024, 200, 208, 2048, 256};
    resize_while_in_use(512);
    for (unsigned i = 0; i < KEYS; i++)
        if (column.present[i] != (i % 2 == 0))
            toggle(i);
    for (size_t i = 0; i < ARRAY_LENGTH(sizes); i++)
        resize_while_in_use(sizes[i]);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, open_column, close_column)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(no_store_moves_more_than_a_step_however_large_the_stripe),
        TEST(keys_are_found_walked_stored_and_deleted_between_steps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
