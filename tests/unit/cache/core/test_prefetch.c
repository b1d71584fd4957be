/* A prefetch notes where a key is. Whatever happens to that slot since, no result may change. */
#include "cache/core/engine.h"
#include "support/engine.h"

#define SIZE 100
#define KEYS 2000

struct noted {
    char name[ENGINE_KEY_LENGTH];
    struct cache_key key;
};

static void prefetch_key(struct engine *engine, unsigned number, struct noted *noted)
{
    noted->key = engine_begin(engine, number);
    memcpy(noted->name, noted->key.name.data, sizeof noted->name);
    noted->key.name.data = noted->name;
    cache_prefetch(engine->worker, &(struct cache_key *){&noted->key}, 1);
    engine_end(engine);
    assert_non_null(noted->key.slot);
}

/* Reads both without the lock and with it. Returns the value's length, or 0 for a miss. */
static uint32_t read_noted(struct engine *engine, const struct noted *noted)
{
    const unsigned ways[] = {CACHE_READ | CACHE_NO_CHANGE, CACHE_READ};
    uint32_t lengths[ARRAY_LENGTH(ways)] = {0};
    cache_batch_begin(engine->worker);
    for (size_t i = 0; i < ARRAY_LENGTH(ways); i++) {
        struct cache_view view;
        if (!cache_get(engine->worker, &noted->key, ways[i], &view))
            continue;
        assert_true(slice_equal(view.key, noted->key.name));
        lengths[i] = view.value_length;
        cache_view_end(&view);
    }
    cache_batch_end(engine->worker);
    assert_int_equal(lengths[0], lengths[1]);
    return lengths[0];
}

static void a_key_that_was_deleted_since_is_absent(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_ADAPTIVE));
    struct noted noted;
    engine_set(engine, 0, SIZE, 0);
    prefetch_key(engine, 0, &noted);
    assert_int_equal(read_noted(engine, &noted), SIZE);

    /* The loan keeps the item whole, and the slot keeps its reference. */
    struct cache_hold loan = engine_borrow(engine, 0);
    assert_true(engine_delete(engine, 0));
    assert_int_equal(read_noted(engine, &noted), 0);
    engine_give_back(engine, 0, &loan);
    engine_close(engine);
}

static void keys_are_found_after_others_have_taken_their_slots(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(32, CACHE_LRU_ADAPTIVE));
    static struct noted noted[KEYS];
    engine_set_range(engine, 0, KEYS, SIZE, 0);
    for (unsigned key = 0; key < KEYS; key++) {
        prefetch_key(engine, key, &noted[key]);
        assert_true(engine_delete(engine, key));
    }

    uint32_t rows = index_rows(&engine->cache->index);
    engine_set_range(engine, KEYS, 50 * KEYS, SIZE, 0);
    engine_set_range(engine, 0, KEYS / 2, 2 * SIZE, 0);
    engine_settle(engine);
    assert_true(index_rows(&engine->cache->index) > rows);
    for (unsigned key = 0; key < KEYS; key++)
        assert_int_equal(read_noted(engine, &noted[key]), key < KEYS / 2 ? 2 * SIZE : 0);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_key_that_was_deleted_since_is_absent),
        cmocka_unit_test(keys_are_found_after_others_have_taken_their_slots),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
