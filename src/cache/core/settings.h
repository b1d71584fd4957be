/* The settings that change while a cache runs. Each worker copies them as a batch begins. */
#pragma once

#include "base/lock.h"
#include "cache/event.h"

/* Not an event: while this is in `observed`, every lookup must be made by op_lookup(), locked. */
#define OBSERVED_FOR_WARMING (1U << 7)
#define LOOKUPS_OBSERVED (CACHE_EVENT_FETCH | OBSERVED_FOR_WARMING)

struct live_settings {
    _Atomic unsigned observed; /* the kinds of event that reach the observer */
    _Atomic unsigned version;  /* of the rest */
    _Atomic unsigned arenas_in_use;
    struct lock lock; /* guards `tuning` */
    struct cache_tuning tuning;
};

static inline struct cache_tuning settings_tuning(struct live_settings *settings)
{
    lock_take(&settings->lock, RANK_LEAF);
    struct cache_tuning tuning = settings->tuning;
    lock_release(&settings->lock, RANK_LEAF);
    return tuning;
}

static inline void settings_tune(struct live_settings *settings, const struct cache_tuning *tuning)
{
    lock_take(&settings->lock, RANK_LEAF);
    settings->tuning = *tuning;
    settings->version++;
    lock_release(&settings->lock, RANK_LEAF);
}

static inline void settings_use_arenas(struct live_settings *settings, unsigned count)
{
    settings->arenas_in_use = count;
    settings->version++;
}
