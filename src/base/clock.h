/* Time as a parameter, so that tests and simulations can step it. */
#pragma once

#include <stdint.h>

#define NS_PER_MS 1000000

struct clock {
    /* Milliseconds from any origin. Cannot be set, and runs while the machine is suspended. */
    int64_t (*steady_ms)(const struct clock *clock);
    /* Milliseconds since 1970. May jump either way. */
    int64_t (*wall_ms)(const struct clock *clock);
};

extern const struct clock system_clock;

/* The system's steady clock in nanoseconds, for measuring how long something took. */
int64_t clock_steady_ns(void);

static inline int64_t clock_steady_ms(void)
{
    return clock_steady_ns() / NS_PER_MS;
}

/* A clock that moves only when its owner changes these fields. */
struct manual_clock {
    struct clock clock;
    _Atomic int64_t steady_ms;
    _Atomic int64_t wall_ms;
};

void manual_clock_init(struct manual_clock *clock, int64_t wall_ms);
void manual_clock_advance(struct manual_clock *clock, int64_t ms);
