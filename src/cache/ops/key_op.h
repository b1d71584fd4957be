/*
 * One operation on one key: taking its item lock, and finding its item.
 *
 * A change can take a free chunk under the lock, but evicting locks other items. So one that finds
 * no chunk unlocks, makes room, and tries again:
 *
 *     do {
 *         op_lock(&op); status = attempt(&op); op_unlock(&op);
 *     } while (op_retry(&op, status));
 */
#pragma once

#include "cache/core/events.h"
#include "cache/core/stub.h"

struct key_op {
    struct cache_worker *worker;
    const struct cache_key *key;
    struct lock *lock;     /* once it has been taken */
    struct stamps stamps;  /* as the lock was taken: the moment at which the operation happens */
    unsigned wanted_class; /* of the chunk that the last attempt lacked, or 0 */
};

static inline void op_lock(struct key_op *op)
{
    op->lock = &stripe_of(&op->worker->cache->index, op->key->hash)->lock;
    lock_take(op->lock, RANK_ITEM);
    op->stamps = worker_stamps(op->worker);
}

static inline void op_unlock(const struct key_op *op)
{
    lock_release(op->lock, RANK_ITEM);
}

bool op_make_room(struct cache_worker *worker, unsigned class_id);

/* Whether an attempt failed only for want of a chunk, and there now is one. */
static inline bool op_retry(const struct key_op *op, enum cache_status status)
{
    return unlikely(status == CACHE_NO_MEMORY) && op->wanted_class &&
           op_make_room(op->worker, op->wanted_class);
}

/* The rare part of op_lookup(): reports it, and unlinks an item that is dead. */
void op_lookup_finish(struct key_op op, unsigned access, item_ref ref, enum cache_lookup outcome);

/* Under the lock: what the index has for the key if it is live, or else NO_CHUNK. */
static ALWAYS_INLINE struct chunk op_judge(const struct key_op *op, unsigned access,
                                           struct chunk found)
{
    struct cache_worker *worker = op->worker;
    enum cache_lookup outcome =
        found.item ? item_liveness(found.item, worker->now, op->stamps) : CACHE_LOOKUP_ABSENT;
    if (outcome == CACHE_LOOKUP_FOUND && item_is_lost(worker->cache, found.item))
        outcome = CACHE_LOOKUP_LOST;
    if (unlikely(outcome > CACHE_LOOKUP_ABSENT) || is_observed(worker, LOOKUPS_OBSERVED))
        op_lookup_finish(*op, access, found.ref, outcome);
    return outcome == CACHE_LOOKUP_FOUND ? found : NO_CHUNK;
}

static ALWAYS_INLINE struct chunk op_lookup(const struct key_op *op, unsigned access)
{
    return op_judge(op, access, index_find(&op->worker->cache->index, op->key));
}
