/* Choosing CAS numbers. */
#pragma once

#include "cache/core/worker.h"

/* A CAS that is new, and greater than `previous` if that one was the cache's choice too. */
uint64_t cas_next(struct cache_worker *worker, uint64_t previous);
/* At the end of a batch. */
void cas_give_back(struct cache_worker *worker);

/* With CAS off every item has 0, which matches nothing. */
static inline bool item_matches_cas(const struct item *item, const struct cache_cas *cas)
{
    return !cas->compare || (cas->expected == item_cas(item) && cas->expected != 0);
}

/* Gives a changed item its next CAS. `previous` is the one that its key had before, or 0. */
static inline void item_renew_cas(struct cache_worker *worker, struct item *item,
                                  const struct cache_cas *cas, uint64_t previous)
{
    if (likely(worker->cache->config.cas))
        item_set_cas(item, cas->assigned ? cas->assigned : cas_next(worker, previous));
}
