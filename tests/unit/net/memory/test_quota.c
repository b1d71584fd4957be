#include "net/memory/quota.h"
#include "support/engine.h"

#define MEGABYTES 16

static struct engine *engine;
static struct quota quota;

static int set_up(void **state)
{
    (void)state;
    engine = engine_open(engine_config(MEGABYTES, CACHE_LRU_ADAPTIVE));
    quota_init(&quota, engine->cache, 0);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    quota_destroy(&quota);
    engine_close(engine);
    return 0;
}

#define quota_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

static bool claim(struct tls_claim *held, struct tls_claim wanted)
{
    return quota_claim_tls(&quota, engine->worker, held, wanted);
}

/* Returns how many handshakes begin before one must wait, and ends them all. */
static size_t handshakes_that_fit(void)
{
    static struct tls_claim claims[1000];
    size_t count = 0;
    while (claim(&claims[count], (struct tls_claim){1, QUOTA_TLS_ORDINARY, 0}))
        assert_true(++count < ARRAY_LENGTH(claims));
    for (size_t i = 0; i < count; i++)
        assert_true(claim(&claims[i], (struct tls_claim){0}));
    return count;
}

static void handshakes_get_what_buffers_leave_of_three_quarters(void **state)
{
    (void)state;
    const size_t free_of_charge = 2 * MIB, share = MEGABYTES * MIB / 4 * 3;
    assert_int_equal(handshakes_that_fit(), (free_of_charge + share) / QUOTA_TLS_ORDINARY);

    assert_true(quota_grow_buffer(&quota, engine->worker, 0, 7 * MIB, QUOTA_NEEDED));
    assert_int_equal(handshakes_that_fit(),
                     (free_of_charge + share - 4 * MIB) / QUOTA_TLS_ORDINARY);
    quota_shrink_buffer(&quota, 7 * MIB, 0);
}

static void excesses_add_up_to_a_quarter_and_may_always_shrink(void **state)
{
    (void)state;
    struct tls_claim one = {0}, other = {0};
    assert_true(claim(&one, (struct tls_claim){.excess = MEGABYTES * MIB / 4}));
    assert_false(claim(&other, (struct tls_claim){.excess = 1}));
    assert_int_equal(other.excess, 0);
    assert_true(claim(&one, (struct tls_claim){0}));
    assert_true(claim(&other, (struct tls_claim){.excess = 1}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        quota_test(handshakes_get_what_buffers_leave_of_three_quarters),
        quota_test(excesses_add_up_to_a_quarter_and_may_always_shrink),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
