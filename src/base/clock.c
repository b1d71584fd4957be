/* The system's clocks, and a manual one for tests and simulations. */
#include "base/clock.h"

#include <stdatomic.h>
#include <time.h>

static int64_t read_ns(clockid_t id)
{
    struct timespec now;
    clock_gettime(id, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

int64_t clock_steady_ns(void)
{
    return read_ns(CLOCK_BOOTTIME);
}

static int64_t system_steady_ms(const struct clock *clock)
{
    (void)clock;
    return clock_steady_ns() / 1000000;
}

static int64_t system_wall_ms(const struct clock *clock)
{
    (void)clock;
    return read_ns(CLOCK_REALTIME) / 1000000;
}

const struct clock system_clock = {system_steady_ms, system_wall_ms};

static int64_t manual_steady_ms(const struct clock *clock)
{
    return ((const struct manual_clock *)clock)->steady_ms;
}

static int64_t manual_wall_ms(const struct clock *clock)
{
    return ((const struct manual_clock *)clock)->wall_ms;
}

void manual_clock_init(struct manual_clock *clock, int64_t wall_ms)
{
    clock->clock = (struct clock){manual_steady_ms, manual_wall_ms};
    atomic_init(&clock->steady_ms, 0);
    atomic_init(&clock->wall_ms, wall_ms);
}

void manual_clock_advance(struct manual_clock *clock, int64_t ms)
{
    clock->steady_ms += ms;
    clock->wall_ms += ms;
}
