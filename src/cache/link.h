/* An item's life: made in a chunk, linked, found, changed, unlinked, released. */
#pragma once

#include "cache/engine.h"

/* Starts an unlinked item, whose one reference is the caller's. `chain` may be NULL. */
void item_create(struct item *item, struct slice key, const struct chain *chain,
                 uint32_t client_flags, size_t inline_length);

/* Drops a reference. The last one frees the item. Under any lock but the slabs lock. */
void item_release(struct cache_worker *worker, struct chunk chunk);
void pieces_free(struct cache_worker *worker, item_ref first);

/* Takes the item lock, and fixes the moment at which the operation under it happens. */
static inline void key_lock(struct cache_worker *worker, const struct cache_key *key)
{
    item_lock(&worker->cache->index, key->hash);
    worker->epoch = timeline_epoch(&worker->cache->timeline);
}

static inline void key_unlock(struct cache_worker *worker, const struct cache_key *key)
{
    item_unlock(&worker->cache->index, key->hash);
}

/* ---- Under the item lock; under key_lock(), to look up or stamp an item ---- */

/*
 * A new item with a value that fits a chunk. Does not evict: if there is no free chunk, it returns
 * NO_CHUNK, and the caller unlocks and asks room_retry().
 */
struct chunk item_try_new(struct cache_worker *worker, struct slice key, uint32_t client_flags,
                          struct slice value);

/*
 * Makes `chunk` the key's item, in place of `old` if there is one. The caller's reference becomes
 * the cache's. Returns false, having released the item, if the index is full and cannot grow.
 */
bool item_link(struct cache_worker *worker, uint64_t hash, struct chunk chunk, cache_expiry expiry,
               struct chunk old);
/*
 * Links an absent key's item at the tail of the queue that it names, with the stamp and marks that
 * it has. Returns false, with the reference still the caller's, if the index cannot take it.
 */
bool item_link_oldest(struct cache_worker *worker, uint64_t hash, struct chunk chunk,
                      cache_expiry expiry);
void item_unlink(struct cache_worker *worker, uint64_t hash, struct chunk chunk);
void item_unlink_unqueued(struct cache_worker *worker, uint64_t hash, struct chunk chunk);

void item_set_expiry(struct cache_worker *worker, struct chunk chunk, cache_expiry expiry);

/* Whether a linked item can take a value of this length where it is (rule T3). */
static inline bool item_can_take(struct chunk chunk, uint32_t client_flags, size_t value_length)
{
    const struct item *item = chunk.item;
    return !item->chained && item_is_unshared(item) &&
           item_prefix(item->key_length, false, client_flags != 0) + value_length <= chunk.size;
}

/* Resizes such an item's value, and returns where the caller is to write it. */
char *item_reshape(struct cache_worker *worker, struct chunk chunk, uint32_t client_flags,
                   size_t value_length);

/* Gives a changed item its next CAS. `previous` is the one that its key had before, or 0. */
static inline void item_renew_cas(struct cache_worker *worker, struct item *item,
                                  const struct cache_cas *cas, uint64_t previous)
{
    if (likely(worker->cache->config.cas))
        item_set_cas(item, cas->assigned ? cas->assigned : worker_next_cas(worker, previous));
}

/* With CAS off every item has 0, which matches nothing. */
static inline bool item_matches_cas(const struct item *item, const struct cache_cas *cas)
{
    return !cas->compare || (cas->expected == item_cas(item) && cas->expected != 0);
}

static inline void item_describe_change(struct chunk chunk, struct cache_result *result)
{
    result->cas = item_cas(chunk.item);
    result->value_length = item_value_length(chunk.item);
    result->expiry = load_relaxed(&chunk.item->expiry);
    result->class_id = (uint8_t)item_class(chunk);
}

/* The rare part of item_lookup(): reports it, and unlinks an item that is dead. */
void item_lookup_finish(struct cache_worker *worker, const struct cache_key *key, unsigned access,
                        item_ref ref, enum cache_lookup outcome);

/* The key's live item, or NO_CHUNK. */
static ALWAYS_INLINE struct chunk item_lookup(struct cache_worker *worker,
                                              const struct cache_key *key, unsigned access)
{
    struct chunk found = index_find(&worker->cache->index, key);
    enum cache_lookup outcome =
        found.item ? item_liveness(worker, found.item, worker->epoch) : CACHE_LOOKUP_ABSENT;
    if (unlikely(outcome > CACHE_LOOKUP_ABSENT) || worker_observes(worker, CACHE_EVENT_FETCH))
        item_lookup_finish(worker, key, access, found.ref, outcome);
    return outcome == CACHE_LOOKUP_FOUND ? found : NO_CHUNK;
}
