/* Sampling jobs, and the percentiles of their times. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "base/stopwatch.h"

#include <cmocka.h>

static struct durations durations_of(const struct stopwatch *stopwatch)
{
    struct durations durations = {0};
    durations_add(&durations, stopwatch);
    return durations;
}

static void the_first_job_and_one_in_each_interval_are_timed(void **state)
{
    (void)state;
    struct stopwatch stopwatch = {0};
    for (unsigned i = 0; i < 3 * STOPWATCH_INTERVAL + 1; i++)
        stopwatch_stop(&stopwatch, stopwatch_start(&stopwatch));
    assert_int_equal(durations_of(&stopwatch).count, 4);
}

static void a_time_is_rounded_up_by_at_most_an_eighth(void **state)
{
    (void)state;
    for (uint64_t ns = 0; ns < 17000000000; ns += 1 + ns / 29) {
        struct stopwatch stopwatch = {0};
        stopwatch_record(&stopwatch, ns);
        struct durations durations = durations_of(&stopwatch);
        assert_in_range(durations_quantile(&durations, 0.5), ns, ns + ns / 8);
    }
}

static void percentiles_follow_the_counts(void **state)
{
    (void)state;
    struct stopwatch stopwatch = {0};
    stopwatch_record(&stopwatch, UINT64_MAX / 2);
    struct durations earlier = durations_of(&stopwatch);
    for (uint64_t us = 1; us <= 1000; us++)
        stopwatch_record(&stopwatch, us * 1000);

    struct durations durations = durations_of(&stopwatch);
    durations_subtract(&durations, &earlier);
    assert_int_equal(durations.total_ns, 500500000);
    assert_int_equal(durations_below(&durations, 65536), 65);
    assert_in_range(durations_quantile(&durations, 0.5), 500000, 562500);
    assert_in_range(durations_quantile(&durations, 0.9), 900000, 1012500);
    assert_in_range(durations_quantile(&durations, 1), 1000000, 1125000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_job_and_one_in_each_interval_are_timed),
        cmocka_unit_test(a_time_is_rounded_up_by_at_most_an_eighth),
        cmocka_unit_test(percentiles_follow_the_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
