/*
 * Filling a cache with copies of another's items, while clients use it.
 *
 * A copy must never undo what a client has done or seen. So between begin and end every lookup
 * records its key, under the item lock, and a copy is stored under that same lock only if its key
 * is not on record. The record has a fixed size, and errs only by refusing a copy.
 *
 * Copies take only free memory. They enter at COLD's tail, as last used before warming began. So
 * they are the first to be evicted, and any flush since then kills them.
 */
#pragma once

#include "cache/hold.h"

/* Once at most, outside a batch, before any client's first. False if memory is short. */
bool cache_warming_begin(struct cache_worker *worker);
/* After the last copy. Gives the record's memory back. Does nothing if warming has not begun. */
void cache_warming_end(struct cache *cache);

/* Whether a flush has been carried out or scheduled since warming began. */
bool cache_warming_was_flushed(const struct cache *cache);
/* How many bytes can be spent on copies, or charged, before anything has to be evicted. */
size_t cache_warming_room(const struct cache *cache);

/* ---- Inside a batch ---- */

/* Refuses later copies of keys that start so. Call before the walk that deletes such keys. */
void cache_warming_exclude_prefix(struct cache_worker *worker, struct slice prefix);
/* Whether a copy of this key's item would be stored, as things are now. */
bool cache_warming_wants(struct cache_worker *worker, const struct cache_key *key);

/* Like cache_draft_open(), but says NO_MEMORY rather than evict. */
enum cache_status cache_warming_draft(struct cache_worker *worker, const struct cache_key *key,
                                      uint32_t client_flags, uint32_t value_length,
                                      struct cache_hold *draft);

/* Classes and arenas give way by the ratio of their items' ages, so a copy must be far the older.
 */
#define CACHE_WARMING_EXTRA_IDLE_SECONDS 3600
#define CACHE_WARMING_NO_TTL INT64_MAX

struct cache_copied {
    int64_t ttl_ms;
    uint32_t idle_seconds; /* when warming began; copies should come in order of this */
    bool binary_key;
};

/* Stores or releases a full draft. Returns OK, NOT_STORED or NO_MEMORY. */
enum cache_status cache_warming_store(struct cache_worker *worker, const struct cache_key *key,
                                      struct cache_hold *draft, const struct cache_copied *copied);
