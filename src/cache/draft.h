/* The engine's own use of drafts: see hold.h. */
#pragma once

#include "cache/engine.h"
#include "cache/hold.h"

/* Under no item lock. False if there is no memory. */
bool draft_open(struct cache_worker *worker, const struct cache_key *key, uint32_t client_flags,
                size_t value_length, struct cache_hold *draft);
/* Writes the whole value of an item that the caller holds. */
void draft_copy(const struct cache_worker *worker, struct cache_hold *draft, item_ref source);
/* Ends a draft that is full, and hands its reference to the caller. */
struct chunk draft_finish(struct cache_worker *worker, struct cache_hold *draft);
