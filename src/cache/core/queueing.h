/*
 * Items into, out of and between queues.
 *
 * A push is put off, so that a batch takes each queue's lock once. The item records its queue at
 * once, under its item lock, and is ITEM_PENDING until flush_pushes(). If it is unlinked meanwhile,
 * the worker that was to push it inherits its reference, and drops that. A push onto TEMP never
 * waits beyond the item lock.
 */
#pragma once

#include "cache/core/worker.h"

static inline struct lru *lru_of(const struct cache_worker *worker, struct chunk chunk)
{
    return &worker->cache->arenas[chunk.arena].lrus[item_class(chunk)];
}

static inline struct queue *queue_lock(struct cache_worker *worker, struct lru *lru,
                                       enum cache_queue id)
{
    struct queue *queue = &lru->queues[id];
    lock_take(&queue->lock, RANK_QUEUE);
    COUNT(worker, lru->class_id, queue_locks);
    return queue;
}

static inline void queue_unlock(struct queue *queue)
{
    lock_release(&queue->lock, RANK_QUEUE);
}

/* These two are called under no queue's lock. */
void flush_pushes(struct cache_worker *worker);

static inline void reserve_pushes(struct cache_worker *worker, size_t count)
{
    if (worker->push_count + count > ARRAY_LENGTH(worker->pushes))
        flush_pushes(worker);
}

/* ---- Under the item lock ---- */

/* For an item that is in no queue, with a push reserved. */
static inline void push_later(struct cache_worker *worker, struct chunk chunk,
                              const struct lru *lru, enum cache_queue queue)
{
    item_set_queue(chunk.item, queue);
    chunk.item->older = ITEM_PENDING;
    worker->pushes[worker->push_count++] = (struct pending_push){
        chunk.item, chunk.ref, (uint32_t)lru->arena << 16 | (uint32_t)lru->class_id << 8 | queue};
}

/* Takes an item out for good. False if it was still pending: its reference is no longer ours. */
bool unqueue(struct cache_worker *worker, struct chunk chunk);
/* These two do nothing, and return false, if the item is still pending. */
bool requeue(struct cache_worker *worker, struct chunk chunk, enum cache_queue to);
bool hand_place_to(struct cache_worker *worker, struct chunk chunk, struct chunk heir);

/* Rule L4: asks for the item to be promoted, and does not wait. See upkeep/bumps.h. */
void bump(struct cache_worker *worker, uint64_t hash, item_ref ref);
