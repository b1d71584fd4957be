/* Chunk sizes, and values on each side of every boundary between chunks and between pieces. */
#include "cache/memory/pieces.h"
#include "support/engine.h"

#if WITH_ASAN
#include <sanitizer/asan_interface.h>
#endif

static void every_size_gets_the_smallest_chunk_that_holds_it(void **state)
{
    (void)state;
    const double factors[] = {0, 1.01, 1.08, 1.25, 2, 1e300};
    const unsigned minimums[] = {0, 5, 48, 1000, 4000, 100000};
    for (size_t f = 0; f < ARRAY_LENGTH(factors); f++) {
        for (size_t m = 0; m < ARRAY_LENGTH(minimums); m++) {
            struct classes classes;
            classes_init(&classes, factors[f], minimums[m]);
            assert_true(classes.chunk_size[1] >= MIN(ITEM_HEADER + minimums[m], CHUNK_MAX));
            for (size_t size = 1; size <= CHUNK_MAX; size++) {
                unsigned id = class_fitting(&classes, size);
                assert_in_range(id, 1, LARGE_CLASS - 1);
                assert_in_range(size, classes.chunk_size[id - 1] + 1, classes.chunk_size[id]);
                assert_true((size_t)classes.per_page[id] * classes.chunk_size[id] <=
                            SLAB_PAGE_SIZE);
            }
        }
    }
}

static void by_default_a_chunk_is_at_most_an_eighth_larger_than_the_one_before(void **state)
{
    (void)state;
    struct classes classes;
    classes_init(&classes, 0, 0);
    for (unsigned id = 2; id < LARGE_CLASS; id++)
        assert_true(classes.chunk_size[id] * 8 <= classes.chunk_size[id - 1] * 9);
}

/* Neighbours are written before any is read, so that one that overruns its chunk is noticed. */
static void assert_lengths_survive(struct engine *engine, unsigned from, unsigned to)
{
    for (unsigned length = from; length < to; length++)
        engine_set(engine, length, length, 0);
    for (unsigned length = from; length < to; length++) {
        assert_int_equal(engine_peek(engine, length).value_length, length);
        assert_true(engine_get(engine, length));
    }
    engine_check(engine);
    for (unsigned length = from; length < to; length++)
        engine_delete(engine, length);
    assert_int_equal(engine_stats(engine)->used_pages, 0);
}

static void values_of_every_length_up_to_two_pieces_come_back_whole(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(64, CACHE_LRU_ADAPTIVE));
    assert_lengths_survive(engine, 0, 2 * PIECE_SIZE + 100);
    engine_close(engine);
}

static void values_around_the_ends_of_pieces_and_pages_come_back_whole(void **state)
{
    (void)state;
    const unsigned pieces[] = {3, PIECES_PER_PAGE, PIECES_PER_PAGE + 1, 2 * PIECES_PER_PAGE, 65};
    struct engine *engine = engine_open(engine_config(64, CACHE_LRU_ADAPTIVE));
    for (size_t i = 0; i < ARRAY_LENGTH(pieces); i++) {
        unsigned end = (unsigned)(pieces[i] * PIECE_SIZE);
        assert_lengths_survive(engine, end - 40, end + 3);
    }
    engine_close(engine);
}

static void the_largest_value_is_stored_in_a_full_cache_and_a_larger_one_is_refused(void **state)
{
    (void)state;
    struct cache_config config = engine_config(64, CACHE_LRU_ADAPTIVE);
    config.item_size_max = 32 * MIB;
    size_t largest = config.item_size_max - item_prefix(ENGINE_KEY_LENGTH, ITEM_CHAINED, true);
    struct engine *engine = engine_open(config);
    engine_fill(engine, 1, 3000);
    engine_set(engine, 0, largest, 0);
    assert_true(engine_get(engine, 0));
    assert_int_equal(engine_try_set(engine, 0, largest + 1, 0), CACHE_TOO_LARGE);
    assert_false(engine_get(engine, 0));
    engine_close(engine);
}

#if WITH_ASAN
/* Without this, AddressSanitizer would see the slabs as one block that is always in use. */
static void a_freed_value_is_poisoned_until_it_is_reused(void **state)
{
    (void)state;
    const size_t lengths[] = {100, 2 * PIECE_SIZE}; /* in a chunk, and in pieces */
    for (size_t i = 0; i < ARRAY_LENGTH(lengths); i++) {
        struct engine *engine = engine_open(engine_config(4, CACHE_LRU_ADAPTIVE));
        engine_set_range(engine, 1, 2, lengths[i], 0);
        struct cache_hold loan = engine_borrow(engine, 1);
        struct iovec span;
        cache_hold_spans(engine->worker, &loan, &span, 1);

        engine_delete(engine, 1);
        assert_false(__asan_address_is_poisoned(span.iov_base));
        engine_give_back(engine, 1, &loan);
        assert_true(__asan_address_is_poisoned(span.iov_base));
        engine_set(engine, 3, lengths[i], 0);
        assert_false(__asan_address_is_poisoned(span.iov_base));
        engine_close(engine);
    }
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_gets_the_smallest_chunk_that_holds_it),
        cmocka_unit_test(by_default_a_chunk_is_at_most_an_eighth_larger_than_the_one_before),
        cmocka_unit_test(values_of_every_length_up_to_two_pieces_come_back_whole),
        cmocka_unit_test(values_around_the_ends_of_pieces_and_pages_come_back_whole),
        cmocka_unit_test(the_largest_value_is_stored_in_a_full_cache_and_a_larger_one_is_refused),
#if WITH_ASAN
        cmocka_unit_test(a_freed_value_is_poisoned_until_it_is_reused),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
