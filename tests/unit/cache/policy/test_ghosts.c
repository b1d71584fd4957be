/* The ghosts of evicted keys. */
#include "cache/policy/ghosts.h"
#include "support/engine.h"

/* These differ in their fingerprints. */
static uint64_t neighbour(unsigned number)
{
    return UINT64_C(0x1234567800100000) + (number << 13);
}

static int empty_word(void **state)
{
    static _Atomic uint64_t word;
    word = 0;
    *state = (void *)&word;
    return 0;
}

static void a_key_is_recalled_once_with_its_note(void **state)
{
    /* The second is a hash whose fingerprint would look like an empty way. */
    static const uint64_t hashes[] = {UINT64_MAX, 0};
    for (size_t i = 0; i < ARRAY_LENGTH(hashes); i++) {
        for (unsigned note = 0; note < GHOST_NOTES; note++) {
            assert_false(ghosts_take(*state, hashes[i]).found);
            ghosts_add(*state, hashes[i], note);
            struct ghost ghost = ghosts_take(*state, hashes[i]);
            assert_true(ghost.found);
            assert_int_equal(ghost.note, note);
        }
    }
}

static void the_oldest_key_makes_way_and_the_newest_are_recent(void **state)
{
    for (unsigned i = 0; i <= GHOST_WAYS; i++)
        ghosts_add(*state, neighbour(i), i);
    assert_false(ghosts_take(*state, neighbour(0)).found);
    for (unsigned i = 1; i <= GHOST_WAYS; i++) {
        struct ghost ghost = ghosts_take(*state, neighbour(i));
        assert_int_equal(ghost.note, i);
        assert_int_equal(ghost.recent, i > GHOST_WAYS / 2);
    }
}

static void a_recalled_key_leaves_room_for_another(void **state)
{
    for (unsigned i = 1; i <= GHOST_WAYS; i++)
        ghosts_add(*state, neighbour(i), i);
    assert_true(ghosts_take(*state, neighbour(3)).found);
    ghosts_add(*state, neighbour(3), 3);
    for (unsigned i = 1; i <= GHOST_WAYS; i++)
        assert_int_equal(ghosts_take(*state, neighbour(i)).note, i);
}

static void strangers_are_rarely_mistaken_for_evicted_keys(void **state)
{
    uint64_t seed = 1;
    unsigned mistakes = 0;
    for (unsigned i = 0; i < 100000; i++) {
        ghosts_add(*state, random_below(&seed, UINT32_MAX), i % GHOST_NOTES);
        mistakes += ghosts_take(*state, random_below(&seed, UINT32_MAX)).found;
    }
    assert_in_range(mistakes, 0, 200);
}

#define TEST(test) cmocka_unit_test_setup(test, empty_word)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_key_is_recalled_once_with_its_note),
        TEST(the_oldest_key_makes_way_and_the_newest_are_recent),
        TEST(a_recalled_key_leaves_room_for_another),
        TEST(strangers_are_rarely_mistaken_for_evicted_keys),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
