/* CAS numbers: chosen by several arenas, and kept in fields of three widths. */
#include <stdlib.h>

#include "cache/core/cas.h"
#include "support/engine.h"

#define ARENAS 3
#define LONG_FROM ((uint64_t)1 << 40)
#define FLAGS 0xf1a95

enum change {
    SET,
    SWAP,
    APPEND,
    PREPEND,
    INCR,
    INVALIDATE,
    EMPTY,
    CHANGES
};

static struct engine *open_with_arenas(void)
{
    return engine_open(engine_config_with(ARENAS, 4, CACHE_LRU_ADAPTIVE));
}

static enum cache_status store(struct engine *engine, unsigned key, struct cache_store request)
{
    struct cache_key name = engine_begin(engine, key);
    request.client_flags = FLAGS;
    request.expiry = CACHE_NEVER;
    enum cache_status status = cache_store(engine->worker, &name, &request, NULL);
    engine_end(engine);
    return status;
}

static enum cache_status apply(struct engine *engine, unsigned key, enum change change,
                               struct cache_cas cas)
{
    static const enum cache_store_mode modes[] = {CACHE_SET, CACHE_SET, CACHE_APPEND,
                                                  CACHE_PREPEND};
    cas.compare = change != SET;
    if (change <= PREPEND)
        return store(engine, key, (struct cache_store){modes[change], SLICE("7"), .cas = cas});

    struct cache_key name = engine_begin(engine, key);
    struct cache_incr incr = {.delta = 1, .cas = cas};
    struct cache_delete delete = {cas, .mark_stale = true, .empty_value = change == EMPTY,
                                  .client_flags = FLAGS, .expiry = CACHE_NEVER};
    enum cache_status status =
        change == INCR ? cache_incr(engine->worker, &name, &incr, &(struct cache_result){0})
                       : cache_delete(engine->worker, &name, &delete);
    engine_end(engine);
    return status;
}

/* For a key that had the value 41. Returns its CAS. */
static uint64_t assert_changed(struct engine *engine, unsigned key, enum change change)
{
    static const char *const values[CHANGES] = {"7", "7", "417", "741", "42", "41", ""};
    struct cache_view view;
    struct cache_key name = engine_begin(engine, key);
    assert_true(cache_get(engine->worker, &name, CACHE_PEEK, &view));
    bool right =
        slice_equal((struct slice){view.value, view.value_length}, slice_of(values[change]));
    cache_view_end(&view);
    engine_end(engine);
    assert_true(right);
    assert_int_equal(view.client_flags, FLAGS);

    /* The low five bytes alone do not match. */
    struct cache_cas other = {.expected = view.cas ^ LONG_FROM};
    assert_int_equal(apply(engine, key, SWAP, other), CACHE_EXISTS);
    return view.cas;
}

static int by_value(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static void numbers_are_unique_and_rise_for_a_key_across_deletes_and_arenas(void **state)
{
    (void)state;
    static uint64_t chosen[20000], latest[500];
    struct engine *engine = open_with_arenas();
    uint64_t seed = 1;
    for (size_t i = 0; i < ARRAY_LENGTH(chosen); i++) {
        unsigned key = random_below(&seed, ARRAY_LENGTH(latest));
        engine_act_in(engine, random_below(&seed, 4) ? 0 : random_below(&seed, ARENAS));
        if (random_below(&seed, 2))
            engine_delete(engine, key);
        engine_set(engine, key, 10, 0);
        chosen[i] = engine_peek(engine, key).cas;
        assert_true(chosen[i] > latest[key]);
        latest[key] = chosen[i];
    }
    qsort(chosen, ARRAY_LENGTH(chosen), sizeof *chosen, by_value);
    for (size_t i = 1; i < ARRAY_LENGTH(chosen); i++)
        assert_int_not_equal(chosen[i], chosen[i - 1]);
    engine_close(engine);
}

static void every_change_is_exact_as_the_numbers_outgrow_five_bytes(void **state)
{
    (void)state;
    struct engine *engine = open_with_arenas();
    cas_set_floor(engine->cache, LONG_FROM - 100);
    for (enum change change = 0; change < CHANGES; change++)
        store(engine, change, (struct cache_store){.value = SLICE("41")});
    for (unsigned i = 0; i < 100; i++)
        engine_set(engine, CHANGES, 10, 0);

    for (enum change change = 0; change < CHANGES; change++) {
        struct cache_cas cas = {.expected = engine_peek(engine, change).cas};
        assert_in_range(cas.expected, LONG_FROM - 100, LONG_FROM - 1);
        assert_int_equal(apply(engine, change, change, cas), CACHE_OK);
        assert_in_range(assert_changed(engine, change, change), LONG_FROM, LONG_FROM + 1000);
    }
    engine_close(engine);
}

static void every_change_keeps_all_the_bits_of_a_clients_own_number(void **state)
{
    (void)state;
    static const uint64_t own[] = {1, LONG_FROM - 1, LONG_FROM, 0x8877665544332211, UINT64_MAX};
    struct engine *engine = open_with_arenas();
    for (unsigned key = 0; key < CHANGES * ARRAY_LENGTH(own); key++) {
        enum change change = key % CHANGES;
        store(engine, key, (struct cache_store){.value = SLICE("41")});
        struct cache_cas cas = {.expected = engine_peek(engine, key).cas,
                                .assigned = own[key / CHANGES]};
        assert_int_equal(apply(engine, key, change, cas), CACHE_OK);
        assert_int_equal(assert_changed(engine, key, change), cas.assigned);
        assert_int_equal(apply(engine, key, SWAP, (struct cache_cas){.expected = cas.assigned}),
                         CACHE_OK);
        assert_in_range(engine_peek(engine, key).cas, 2, 10000);
    }
    engine_close(engine);
}

static void a_moved_item_keeps_its_number(void **state)
{
    (void)state;
    static uint64_t numbers[1200];
    struct engine *engine = open_with_arenas();
    cas_set_floor(engine->cache, LONG_FROM - ARENAS * ARRAY_LENGTH(numbers) / 2);
    for (unsigned key = 0; key < ARRAY_LENGTH(numbers); key++) {
        engine_set(engine, key, key % 5 ? 2000 : 5000, 0);
        numbers[key] = engine_peek(engine, key).cas;
    }
    for (unsigned key = 0; key < ARRAY_LENGTH(numbers); key++)
        if (key % 8 != 0)
            engine_delete(engine, key);
    assert_true(cache_set_memory_limit(engine->cache, MIB));
    engine_settle(engine);

    assert_true(engine_stats(engine)->total.slab_reassign_rescues > 50);
    for (unsigned key = 0; key < ARRAY_LENGTH(numbers); key += 8) {
        assert_true(engine_get(engine, key));
        assert_int_equal(engine_peek(engine, key).cas, numbers[key]);
    }
    engine_close(engine);
}

static void without_cas_an_item_is_five_bytes_smaller(void **state)
{
    (void)state;
    struct cache_config config = engine_config(2, CACHE_LRU_ADAPTIVE);
    struct engine *with = engine_open(config);
    config.cas = false;
    struct engine *without = engine_open(config);
    /* The length at which an item without a CAS just fills its chunk. */
    size_t length = CHUNK_MIN - ITEM_HEADER - ENGINE_KEY_LENGTH;
    engine_set(with, 0, length, 0);
    engine_set(without, 0, length, 0);
    assert_int_equal(engine_peek(without, 0).size, engine_peek(with, 0).size - 5);
    assert_true(engine_fill(without, 1, length) > engine_fill(with, 1, length));

    for (enum change change = 0; change <= PREPEND; change += APPEND) {
        store(without, 0, (struct cache_store){.value = SLICE("41")});
        struct cache_store request = {change == SET ? CACHE_SET : CACHE_APPEND, SLICE("7"),
                                      .cas.assigned = UINT64_MAX};
        assert_int_equal(store(without, 0, request), CACHE_OK);
        assert_int_equal(assert_changed(without, 0, change), 0);
    }
    engine_close(with);
    engine_close(without);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_unique_and_rise_for_a_key_across_deletes_and_arenas),
        cmocka_unit_test(every_change_is_exact_as_the_numbers_outgrow_five_bytes),
        cmocka_unit_test(every_change_keeps_all_the_bits_of_a_clients_own_number),
        cmocka_unit_test(a_moved_item_keeps_its_number),
        cmocka_unit_test(without_cas_an_item_is_five_bytes_smaller),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
