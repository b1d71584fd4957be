/* What the arenas of one class share in adaptive mode: WARM's cap, and its count of turns. */
#include "cache/policy/rules.h"
#include "support/engine.h"

#define ARENAS 3
#define WHOLE 1000 /* caps are in thousandths of the class */

struct ring {
    struct lru lrus[ARENAS];
};

static void ring_init(struct ring *ring, const uint64_t warm_items[ARENAS])
{
    memset(ring, 0, sizeof *ring);
    for (unsigned i = 0; i < ARENAS; i++) {
        ring->lrus[i].sibling = &ring->lrus[(i + 1) % ARENAS];
        ring->lrus[i].queues[CACHE_WARM].items = warm_items[i];
    }
}

static uint64_t cap_of(const struct lru *lru)
{
    return adaptive_warm_cap(&lru->adaptive, WHOLE);
}

/* Keys keep coming back to this arena alone, until its cap is as far as it will go. */
static uint64_t push_cap(struct lru *lru, bool upwards)
{
    for (unsigned i = 0; i < 100; i++)
        adaptive_note_near_miss(&lru->adaptive, 1, upwards);
    return cap_of(lru);
}

static void pass_items(struct lru *lru, uint64_t count)
{
    const struct cache_tuning tuning = {.lru_mode = CACHE_LRU_ADAPTIVE};
    while (count-- > 0) {
        struct item item = {.queue = CACHE_WARM};
        assert_int_equal(policy_fate(&tuning, lru, &item, true), CACHE_COLD);
    }
}

static void make_half_turn(struct lru *lru)
{
    pass_items(lru, queue_items(&lru->queues[CACHE_WARM]) / 2 + 1);
}

static void a_half_turn_sets_the_cap_to_the_mean_by_items_in_warm(void **state)
{
    (void)state;
    struct ring ring;
    ring_init(&ring, (uint64_t[]){100, 600, 300});
    uint64_t low = push_cap(&ring.lrus[0], false);
    uint64_t high = push_cap(&ring.lrus[1], true);
    uint64_t middle = cap_of(&ring.lrus[2]);
    assert_true(low < middle && middle < high);

    pass_items(&ring.lrus[0], 50);
    assert_int_equal(cap_of(&ring.lrus[0]), low);
    pass_items(&ring.lrus[0], 1);
    uint64_t mean = (low + 6 * high + 3 * middle) / 10;
    assert_in_range(cap_of(&ring.lrus[0]), mean - 1, mean + 1);
    assert_int_equal(cap_of(&ring.lrus[1]), high);
    assert_int_equal(cap_of(&ring.lrus[2]), middle);
}

static void arenas_with_an_empty_warm_have_no_say(void **state)
{
    (void)state;
    struct ring ring;
    ring_init(&ring, (uint64_t[]){100, 0, 0});
    uint64_t low = push_cap(&ring.lrus[0], false);
    push_cap(&ring.lrus[1], true);
    make_half_turn(&ring.lrus[0]);
    assert_int_equal(cap_of(&ring.lrus[0]), low);
}

static void a_ghost_is_in_time_everywhere_until_all_of_warm_has_turned(void **state)
{
    (void)state;
    struct ring ring;
    ring_init(&ring, (uint64_t[]){200, 100, 100});
    struct ghost ghost = {true, .note = adaptive_note_eviction(&ring.lrus[0].adaptive, 1, false)};

    for (unsigned half_turns = 1; half_turns <= 2 * ARENAS; half_turns++) {
        make_half_turn(&ring.lrus[half_turns % ARENAS]);
        for (unsigned i = 0; i < ARENAS; i++)
            assert_int_equal(adaptive_note_ghost_hit(&ring.lrus[i].adaptive, 1, ghost).in_time,
                             half_turns < 2 * ARENAS);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_half_turn_sets_the_cap_to_the_mean_by_items_in_warm),
        cmocka_unit_test(arenas_with_an_empty_warm_have_no_say),
        cmocka_unit_test(a_ghost_is_in_time_everywhere_until_all_of_warm_has_turned),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
