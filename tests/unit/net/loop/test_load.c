#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/clock.h"
#include "net/loop/load.h"

static bool work(struct load_meter *meter, int64_t from_ms, int64_t to_ms,
                 struct published_load *load)
{
    return load_note_round(meter, from_ms * NS_PER_MS, to_ms * NS_PER_MS, load);
}

static void a_window_is_published_when_it_ends_and_then_goes_stale(void **state)
{
    (void)state;
    struct load_meter meter;
    struct published_load load = {0};
    load_begin_window(&meter, 1000);
    assert_false(work(&meter, 1000, 1100, &load));
    assert_int_equal(load_busy_percent(&load, 1100), 0);
    assert_true(work(&meter, 1150, 1200, &load));
    assert_int_equal(load_busy_percent(&load, 1600), 75);
    assert_int_equal(load_busy_percent(&load, 1601), 0);
}

static void only_work_in_this_window_counts(void **state)
{
    (void)state;
    struct load_meter meter;
    struct load_share early = {0}, late = {0};
    load_begin_window(&meter, 1000);
    load_note_turn(&early, &meter);
    load_note_bytes(&early, 1000000);

    load_begin_window(&meter, 1200);
    assert_int_equal(load_work(&early, &meter), 0);
    load_note_turn(&early, &meter);
    load_note_turn(&late, &meter);
    load_note_bytes(&late, 7);
    assert_int_equal(load_work(&late, &meter), load_work(&early, &meter) + 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_window_is_published_when_it_ends_and_then_goes_stale),
        cmocka_unit_test(only_work_in_this_window_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
