/* The engine's own use of drafts and other holds: see cache/hold.h. */
#pragma once

#include "cache/core/worker.h"
#include "cache/memory/value.h"

/* The kind for a draft whose CAS is not yet known. */
static inline enum item_kind draft_kind(const struct cache_worker *worker)
{
    return worker->cache->config.cas ? ITEM_LONG_CAS : ITEM_NO_CAS;
}

/* Under no item lock. `kind` is for a value that fits a chunk. False if there is no memory. */
bool draft_open(struct cache_worker *worker, const struct cache_key *key, enum item_kind kind,
                uint32_t client_flags, size_t value_length, struct cache_hold *draft);
/* Ends a draft that is full, and hands its reference to the caller. */
struct chunk draft_finish(struct cache_worker *worker, struct cache_hold *draft, uint64_t cas);

/* Inside a batch. Does nothing to a hold that is zeroed or already released. */
void hold_release(struct cache_worker *worker, struct cache_hold *hold);
