#include "cache/lru.h"

#include "cache/link.h"
#include "cache/policy.h"

/* Serves the first join's queue, in order, and keeps the other joins for the next pass. */
static void finish_joins_like_first(struct cache_worker *worker)
{
    struct join *joins = worker->joins;
    struct join first = joins[0];
    size_t kept = 0;
    struct queue *queue = lru_lock(worker, first.class_id, first.queue);
    struct pushing pushing = queue_begin_pushing(queue, &worker->cache->slabs);
    for (size_t i = 0, count = worker->join_count; i < count; i++) {
        struct join join = joins[i];
        if (join.class_id != first.class_id || join.queue != first.queue) {
            joins[kept++] = join;
        } else if (unlikely(join.item->older == ITEM_ABANDONED)) {
            item_release(worker, worker_chunk(worker, join.ref));
        } else {
            queue_push(&pushing, join.class_id, join.ref, join.item);
            scouts_note_queued(&queue->scouts, &worker->cache->slabs, join.ref);
        }
    }
    queue_end_pushing(queue, &worker->cache->slabs, &pushing);
    lru_unlock(queue);
    worker->join_count = kept;
}

NEVER_INLINE void lru_finish_joins(struct cache_worker *worker)
{
    while (worker->join_count > 0)
        finish_joins_like_first(worker);
}

NEVER_INLINE bool lru_leave(struct cache_worker *worker, struct chunk chunk)
{
    struct item *item = chunk.item;
    unsigned class_id = item_class(chunk);
    struct queue *queue = lru_lock(worker, class_id, item->queue);
    bool queued = item->older != ITEM_JOINING;
    if (queued)
        queue_remove(queue, &worker->cache->slabs, class_id, item);
    else
        item->older = ITEM_ABANDONED;
    lru_unlock(queue);
    return queued;
}

bool lru_move(struct cache_worker *worker, struct chunk chunk, enum cache_queue to)
{
    struct item *item = chunk.item;
    unsigned class_id = item_class(chunk);
    lru_reserve_joins(worker, 1);
    struct queue *queue = lru_lock(worker, class_id, item->queue);
    bool queued = item->older != ITEM_JOINING;
    if (queued) {
        queue_remove(queue, &worker->cache->slabs, class_id, item);
        lru_join(worker, chunk, class_id, to);
    }
    lru_unlock(queue);
    return queued;
}

bool lru_hand_place_to(struct cache_worker *worker, struct chunk chunk, struct chunk heir)
{
    const struct item *item = chunk.item;
    struct queue *queue = lru_lock(worker, item_class(chunk), item->queue);
    bool queued = item->older != ITEM_JOINING;
    if (queued) {
        heir.item->newer = item->newer;
        heir.item->older = item->older;
        queue_splice(queue, &worker->cache->slabs, heir.ref, heir.item);
    }
    lru_unlock(queue);
    return queued;
}

/* ---- Bumps ---- */

NEVER_INLINE void lru_bump(struct cache_worker *worker, uint64_t hash, item_ref ref)
{
    struct bumps *bumps = &worker->bumps;
    uint32_t added = load_relaxed(&bumps->added);
    if (added - atomic_load_explicit(&bumps->taken, memory_order_acquire) == BUMPS_MAX) {
        /* The item stays active, so it is promoted when it reaches the tail. */
        COUNT(worker, 0, lru_bumps_dropped);
        return;
    }
    bumps->ring[added % BUMPS_MAX] = (struct sighting){hash, ref};
    atomic_store_explicit(&bumps->added, added + 1, memory_order_release);
    worker->bumped = true;
}

static void carry_out(struct cache_worker *worker, struct sighting bump)
{
    struct cache *cache = worker->cache;
    item_lock(&cache->index, bump.hash);
    if (index_contains(&cache->index, bump.hash, bump.ref)) {
        struct chunk chunk = worker_chunk(worker, bump.ref);
        struct item *item = chunk.item;
        unsigned class_id = item_class(chunk);
        unsigned heat = item->heat;
        if (item->queue == CACHE_COLD && policy_judge_cold(worker, class_id, item)) {
            if (!lru_move(worker, chunk, policy_promote(worker, item)))
                item_set_heat(item, heat);
            else if (item->queue == CACHE_WARM)
                COUNT(worker, class_id, moves_to_warm);
        }
    }
    item_unlock(&cache->index, bump.hash);
}

static void prefetch_bumps(struct cache_worker *worker, const struct bumps *bumps, uint32_t first,
                           size_t count)
{
    uint64_t hashes[RUN_MAX];
    for (size_t i = 0; i < count; i++)
        hashes[i] = bumps->ring[(first + i) % BUMPS_MAX].hash;
    cache_prefetch(worker, hashes, count);
}

bool lru_drain_bumps(struct cache_worker *worker, struct cache_worker *owner)
{
    struct bumps *bumps = &owner->bumps;
    uint32_t end = atomic_load_explicit(&bumps->added, memory_order_acquire);
    if (end == load_relaxed(&bumps->taken) || !lock_try(&bumps->lock, RANK_TASK))
        return false;

    lru_finish_joins(worker);
    end = atomic_load_explicit(&bumps->added, memory_order_acquire);
    uint32_t start = load_relaxed(&bumps->taken);
    for (uint32_t next = start; next != end; next++) {
        if ((next - start) % RUN_MAX == 0)
            prefetch_bumps(worker, bumps, next, MIN(end - next, RUN_MAX));
        carry_out(worker, bumps->ring[next % BUMPS_MAX]);
    }
    atomic_store_explicit(&bumps->taken, end, memory_order_release);
    lock_release(&bumps->lock, RANK_TASK);
    return true;
}
