/* Changing the queues, each under its own lock. */
#include "cache/core/queueing.h"

#include "cache/core/allocate.h"

/* Serves the first push's queue, in order, and keeps the other pushes for the next pass. */
static void flush_pushes_like_first(struct cache_worker *worker)
{
    const struct pages *pages = &worker->cache->pages;
    struct pending_push *pushes = worker->pushes;
    uint32_t first = pushes[0].queue;
    unsigned class_id = first >> 8 & UINT8_MAX;
    size_t kept = 0;
    struct queue *queue =
        queue_lock(worker, &worker->cache->arenas[first >> 16].lrus[class_id], first & UINT8_MAX);
    struct queue_pusher pusher = queue_push_begin(queue, pages);
    for (size_t i = 0, count = worker->push_count; i < count; i++) {
        struct pending_push push = pushes[i];
        if (push.queue != first) {
            pushes[kept++] = push;
        } else if (unlikely(push.item->older == ITEM_ABANDONED)) {
            item_release(worker, worker_chunk(worker, push.ref));
        } else {
            queue_push(&pusher, class_id, push.ref, push.item);
            scouts_note_queued(&queue->scouts, pages, push.ref);
        }
    }
    queue_push_end(queue, pages, &pusher);
    queue_unlock(queue);
    worker->push_count = kept;
}

NEVER_INLINE void flush_pushes(struct cache_worker *worker)
{
    while (worker->push_count > 0)
        flush_pushes_like_first(worker);
}

NEVER_INLINE bool unqueue(struct cache_worker *worker, struct chunk chunk)
{
    struct item *item = chunk.item;
    struct queue *queue = queue_lock(worker, lru_of(worker, chunk), item->queue);
    bool queued = item->older != ITEM_PENDING;
    if (queued)
        queue_remove(queue, &worker->cache->pages, item_class(chunk), item);
    else
        item->older = ITEM_ABANDONED;
    queue_unlock(queue);
    return queued;
}

bool requeue(struct cache_worker *worker, struct chunk chunk, enum cache_queue to)
{
    struct item *item = chunk.item;
    reserve_pushes(worker, 1);
    struct queue *queue = queue_lock(worker, lru_of(worker, chunk), item->queue);
    bool queued = item->older != ITEM_PENDING;
    if (queued) {
        queue_remove(queue, &worker->cache->pages, item_class(chunk), item);
        push_later(worker, chunk, lru_of(worker, chunk), to);
    }
    queue_unlock(queue);
    return queued;
}

bool hand_place_to(struct cache_worker *worker, struct chunk chunk, struct chunk heir)
{
    const struct item *item = chunk.item;
    struct queue *queue = queue_lock(worker, lru_of(worker, chunk), item->queue);
    bool queued = item->older != ITEM_PENDING;
    if (queued) {
        heir.item->newer = item->newer;
        heir.item->older = item->older;
        queue_splice(queue, &worker->cache->pages, heir.ref, heir.item);
    }
    queue_unlock(queue);
    return queued;
}

NEVER_INLINE void bump(struct cache_worker *worker, uint64_t hash, item_ref ref)
{
    /* If the ring is full the item stays active, so it is promoted when it reaches the tail. */
    if (bump_ring_add(&worker->bumps, (struct hashed_ref){hash, ref}))
        worker->bumped = true;
    else
        COUNT(worker, 0, lru_bumps_dropped);
}
