/* The ghosts of evicted keys. */
#include "cache/policy/ghosts.h"
#include "support/engine.h"

#define KEYS 4096

/* These share a word, and differ in their fingerprints. */
static uint64_t neighbour(unsigned number)
{
    return UINT64_C(0x1234567800000100) + number;
}

static uint64_t random_hash(uint64_t *seed)
{
    uint64_t high = random_below(seed, UINT32_MAX);
    return high << 32 | random_below(seed, UINT32_MAX);
}

static int open_ghosts(void **state)
{
    static struct ghosts ghosts;
    ghosts = (struct ghosts){0};
    *state = &ghosts;
    if (!ghosts_init(&ghosts, KEYS))
        return -1;
    ghosts_resize(&ghosts, KEYS);
    return 0;
}

static int close_ghosts(void **state)
{
    ghosts_destroy(*state);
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
    for (unsigned i = 0; i < 4 * KEYS; i++)
        ghosts_add(*state, random_hash(&seed), i % GHOST_NOTES);
    unsigned mistakes = 0;
    for (unsigned i = 0; i < 100000; i++)
        mistakes += ghosts_take(*state, random_hash(&seed)).found;
    assert_in_range(mistakes, 0, 200);
}

#define TEST(test) cmocka_unit_test_setup_teardown(test, open_ghosts, close_ghosts)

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
