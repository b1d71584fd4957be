/* Linking and unlinking items. */
#include "cache/core/link.h"

#include "cache/core/allocate.h"
#include "cache/core/gauges.h"
#include "cache/core/index_size.h"
#include "cache/core/queueing.h"
#include "cache/core/stub.h"
#include "cache/policy/rules.h"

static ALWAYS_INLINE enum cache_queue admit(struct cache_worker *worker, uint64_t hash,
                                            struct chunk chunk, struct lru *lru,
                                            cache_expiry expiry, const struct item *old)
{
    if (policy_is_temporary(&worker->tuning, expiry, worker->now_ms) &&
        temp_is_within_share(worker, item_size(chunk.item), 0))
        return CACHE_TEMP;
    struct admission admission = policy_admit(
        &worker->tuning, lru, ghost_word(&worker->cache->index, hash), hash, chunk.item, old);
    if (admission.ghost_hit)
        COUNT(worker, lru->class_id, history_hits);
    return admission.queue;
}

/* For an item that has left the index. A stub that is its `heir` takes over its place on flash. */
static void retire(struct cache_worker *worker, struct chunk chunk, bool queued,
                   const struct item *heir)
{
    if (item_is_stub(chunk.item) && !item_has_place(heir, stub_place(chunk.item)))
        flash_release(worker->cache->tier.flash, stub_place(chunk.item));
    gauges_account(worker, chunk, -1);
    if (!queued || unqueue(worker, chunk))
        item_release(worker, chunk);
}

bool item_link(struct cache_worker *worker, uint64_t hash, struct chunk chunk, uint32_t stamp,
               cache_expiry expiry, struct chunk old)
{
    struct cache *cache = worker->cache;
    if (old.item) {
        index_replace(&cache->index, hash, old.ref, chunk.ref);
    } else if (likely(index_ensure_slot(worker, hash))) {
        index_insert(&cache->index, hash, chunk.ref);
        worker->batches_since_store = 0;
    } else {
        item_release(worker, chunk);
        return false;
    }

    store_relaxed(&chunk.item->stamp, stamp);
    expiry_marks_set_item(&cache->expiry_marks, chunk, expiry);
    struct lru *lru = lru_of(worker, chunk);
    enum cache_queue queue = admit(worker, hash, chunk, lru, expiry, old.item);
    reserve_pushes(worker, 1);
    push_later(worker, chunk, lru, queue);
    /* A pending item cannot be moved, and the next holder of its lock may have to. */
    if (unlikely(queue == CACHE_TEMP))
        flush_pushes(worker);
    gauges_account(worker, chunk, 1);
    if (old.item)
        retire(worker, old, true, chunk.item);
    return true;
}

bool item_link_oldest(struct cache_worker *worker, uint64_t hash, struct chunk chunk,
                      cache_expiry expiry)
{
    struct cache *cache = worker->cache;
    struct item *item = chunk.item;
    if (!index_ensure_slot(worker, hash))
        return false;
    index_insert(&cache->index, hash, chunk.ref);
    expiry_marks_set_item(&cache->expiry_marks, chunk, expiry);

    /* The settings may no longer allow that queue. */
    if (item->queue == CACHE_TEMP || worker->tuning.lru_mode == CACHE_LRU_FLAT)
        item_set_queue(item, admit(worker, hash, chunk, lru_of(worker, chunk), expiry, NULL));
    struct queue *queue = queue_lock(worker, lru_of(worker, chunk), item->queue);
    queue_push_oldest(queue, &cache->pages, item_class(chunk), chunk.ref, item);
    queue_unlock(queue);
    gauges_account(worker, chunk, 1);
    return true;
}

void item_exchange(struct cache_worker *worker, uint64_t hash, struct chunk old, struct chunk heir,
                   enum cache_queue queue)
{
    struct cache *cache = worker->cache;
    const struct item *from = old.item;
    struct item *to = heir.item;
    item_set_cas(to, item_cas(from));
    to->binary_key = from->binary_key;
    to->fetched = from->fetched;
    to->heat = from->heat;
    to->stale = from->stale;
    to->recache_claimed = from->recache_claimed;
    store_relaxed(&to->stamp, load_relaxed(&from->stamp));
    expiry_marks_set_item(&cache->expiry_marks, heir, load_relaxed(&from->expiry));

    index_replace(&cache->index, hash, old.ref, heir.ref);
    reserve_pushes(worker, 1);
    push_later(worker, heir, lru_of(worker, heir), queue);
    gauges_account(worker, heir, 1);
    retire(worker, old, true, to);
}

void item_unlink(struct cache_worker *worker, uint64_t hash, struct chunk chunk)
{
    index_remove(&worker->cache->index, hash, chunk.ref);
    retire(worker, chunk, true, NULL);
}

void item_unlink_unqueued(struct cache_worker *worker, uint64_t hash, struct chunk chunk)
{
    index_remove(&worker->cache->index, hash, chunk.ref);
    retire(worker, chunk, false, NULL);
}

/* An item that is no longer short-lived must not keep TEMP's protection from eviction. */
static NEVER_INLINE void leave_temp(struct cache_worker *worker, struct chunk chunk)
{
    gauges_account(worker, chunk, -1);
    bool moved = requeue(worker, chunk, CACHE_HOT);
    assert(moved);
    gauges_account(worker, chunk, 1);
}

void item_set_expiry(struct cache_worker *worker, struct chunk chunk, cache_expiry expiry)
{
    expiry_marks_set_item(&worker->cache->expiry_marks, chunk, expiry);
    if (unlikely(chunk.item->queue == CACHE_TEMP) &&
        !policy_is_temporary(&worker->tuning, expiry, worker->now_ms))
        leave_temp(worker, chunk);
}
