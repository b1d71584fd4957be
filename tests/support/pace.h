/* A cache under demand-filled traffic, for outcomes that must hold whatever keeps up with it. */
#pragma once

#include "support/engine.h"

struct pace {
    unsigned requests_per_round; /* of the maintainer; 0 is never */
    unsigned operations_per_ms;
};

extern struct pace prompt_and_slow_clock, rare_and_fast_clock, never_maintained;

#define AT_PACE(test, pace)                             \
    {                                                   \
#test " (" #pace ")", test, NULL, NULL, &(pace) \
    }
/* Three rows for a table of tests. The test's state is a pace. */
#define AT_EACH_PACE(test)                                                    \
    AT_PACE(test, prompt_and_slow_clock), AT_PACE(test, rare_and_fast_clock), \
        AT_PACE(test, never_maintained)

struct paced {
    struct engine *engine;
    const struct pace *pace;
    unsigned requests;
};

struct paced paced_open(const struct pace *pace, size_t megabytes, enum cache_lru_mode mode);
/* Reads the key, and stores it if that misses. Returns whether it hit, or how many did. */
bool paced_demand(struct paced *cache, unsigned key, size_t length);
unsigned paced_demand_range(struct paced *cache, unsigned first, unsigned count, size_t length);
