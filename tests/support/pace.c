#include "support/pace.h"

struct pace prompt_and_slow_clock = {.requests_per_round = 50, .operations_per_ms = 20};
struct pace rare_and_fast_clock = {.requests_per_round = 5000, .operations_per_ms = 1};
struct pace never_maintained = {.operations_per_ms = 5};

struct paced paced_open(const struct pace *pace, size_t megabytes, enum cache_lru_mode mode)
{
    struct paced cache = {.engine = engine_open(engine_config(megabytes, mode)), .pace = pace};
    cache.engine->operations_per_ms = pace->operations_per_ms;
    return cache;
}

bool paced_demand(struct paced *cache, unsigned key, size_t length)
{
    unsigned interval = cache->pace->requests_per_round;
    if (interval > 0 && ++cache->requests % interval == 0)
        cache_step_maintainer(cache->engine->background);
    bool hit = engine_get(cache->engine, key);
    if (!hit)
        engine_set(cache->engine, key, length, 0);
    return hit;
}

unsigned paced_demand_range(struct paced *cache, unsigned first, unsigned count, size_t length)
{
    unsigned hits = 0;
    for (unsigned key = first; key < first + count; key++)
        hits += paced_demand(cache, key, length);
    return hits;
}
