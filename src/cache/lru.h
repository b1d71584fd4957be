/*
 * Items into, out of and between queues.
 *
 * Joining a queue is put off, so that a batch takes each queue's lock once. The item records its
 * queue at once, under its item lock, and is ITEM_JOINING until lru_finish_joins(). If it is
 * unlinked meanwhile, the worker that was to queue it inherits its reference, and drops that.
 * An item never waits to join TEMP beyond its item lock.
 */
#pragma once

#include "cache/engine.h"

static inline struct queue *lru_lock(struct cache_worker *worker, unsigned class_id,
                                     enum cache_queue id)
{
    struct queue *queue = &worker->cache->lrus[class_id].queues[id];
    lock_take(&queue->lock, RANK_QUEUE);
    COUNT(worker, class_id, queue_locks);
    return queue;
}

static inline void lru_unlock(struct queue *queue)
{
    lock_release(&queue->lock, RANK_QUEUE);
}

/* Under no queue's lock. */
void lru_finish_joins(struct cache_worker *worker);

static inline void lru_reserve_joins(struct cache_worker *worker, size_t count)
{
    if (worker->join_count + count > ARRAY_LENGTH(worker->joins))
        lru_finish_joins(worker);
}

/* ---- Under the item lock ---- */

/* For an item that is in no queue, with a join reserved. */
static inline void lru_join(struct cache_worker *worker, struct chunk chunk, unsigned class_id,
                            enum cache_queue queue)
{
    item_set_queue(chunk.item, queue);
    chunk.item->older = ITEM_JOINING;
    worker->joins[worker->join_count++] =
        (struct join){chunk.item, chunk.ref, (uint8_t)class_id, (uint8_t)queue};
}

/* Takes an item out for good. False if it was still joining: its reference is no longer ours. */
bool lru_leave(struct cache_worker *worker, struct chunk chunk);
/* These two do nothing, and return false, if the item is still joining. */
bool lru_move(struct cache_worker *worker, struct chunk chunk, enum cache_queue to);
bool lru_hand_place_to(struct cache_worker *worker, struct chunk chunk, struct chunk heir);

/* Rule L4: asks for the item to be promoted, and does not wait. */
void lru_bump(struct cache_worker *worker, uint64_t hash, item_ref ref);

/* ---- Under no lock ---- */

/* Carries out `owner`'s bumps, unless another thread is doing so. Returns whether it did any. */
bool lru_drain_bumps(struct cache_worker *worker, struct cache_worker *owner);
