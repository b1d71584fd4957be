/* Telling the observer what happens to items. */
#pragma once

#include "cache/core/worker.h"

static inline bool is_observed(const struct cache_worker *worker, unsigned kinds)
{
    return unlikely(worker->observed & kinds);
}

/* Completes `event` from the item, if there is one, whose lock is held; and reports it. */
void report_event(struct cache_worker *worker, struct cache_event event, item_ref ref);
