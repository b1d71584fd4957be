/*
 * The maintainer (rule L8): carries out bumps, tidies the queues, resizes the index, follows the
 * memory limit and schedules the crawler. Workers do each of these themselves when they must, so
 * nothing but speed depends on it keeping up.
 */
#pragma once

#include "cache/engine.h"

/* The maintainer thread's round. */
int64_t maintainer_round(void *context);

/* Wakes the maintainer, unless it is about to wake anyway. */
static inline void maintainer_nudge(struct cache *cache)
{
    if (load_relaxed(&cache->maintainer_dozing) &&
        atomic_exchange(&cache->maintainer_dozing, false))
        background_wake(&cache->maintainer_thread);
}
