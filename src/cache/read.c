/* The read path: it takes one item lock and no other. */
#include "cache/link.h"
#include "cache/lru.h"
#include "cache/policy.h"
#include "cache/sample/hook.h"
#include "cache/store.h"
#include "cache/view.h"

FLATTEN struct cache_key cache_key_of(struct cache_worker *worker, struct slice name)
{
    assert(name.length > 0 && name.length <= CACHE_KEY_MAX);
    return (struct cache_key){name, index_hash(&worker->cache->index, name)};
}

static void count_miss(struct cache_worker *worker, unsigned access)
{
    if (access & CACHE_IGNORE_MISS)
        return;
    if (access & CACHE_COUNT_GET)
        COUNT(worker, 0, get_misses);
    else if (access & CACHE_COUNT_TOUCH)
        COUNT(worker, 0, touch_misses);
}

static ALWAYS_INLINE void count_hit(struct cache_worker *worker, unsigned access,
                                    const struct cache_view *view)
{
    static const uint8_t by_queue[CACHE_QUEUES] = {
        [CACHE_HOT] = offsetof(struct worker_counters, hits_to_hot),
        [CACHE_WARM] = offsetof(struct worker_counters, hits_to_warm),
        [CACHE_COLD] = offsetof(struct worker_counters, hits_to_cold),
        [CACHE_TEMP] = offsetof(struct worker_counters, hits_to_temp),
    };
    struct worker_counters *counters = &worker->counters[view->class_id];
    if (access & CACHE_COUNT_TOUCH)
        counter_add(&counters->touch_hits, 1);
    else if (access & CACHE_COUNT_GET)
        counter_add((counter *)((char *)counters + by_queue[view->queue]), 1);
}

bool cache_get(struct cache_worker *worker, const struct cache_key *key, unsigned access,
               struct cache_view *view)
{
    key_lock(worker, key);
    struct chunk found = item_lookup(worker, key, access);
    if (found.item && unlikely(load_relaxed(&found.item->refs) >= ITEM_LOANS_MAX))
        found = store_duplicate(worker, key, found);
    if (!found.item) {
        key_unlock(worker, key);
        count_miss(worker, access);
        sample_read(worker, key, access, SAMPLE_ABSENT, 0);
        return false;
    }

    view_fill(key->hash, found, worker->epoch, view);
    count_hit(worker, access, view);
    sample_read(worker, key, access, view->expiry, view->value_length);
    if (access & CACHE_USE) {
        if (load_relaxed(&found.item->stamp) != worker->epoch.stamp)
            store_relaxed(&found.item->stamp, worker->epoch.stamp);
        if (unlikely(policy_note_read(worker, found.item)))
            lru_bump(worker, key->hash, found.ref);
    }
    return true;
}

void cache_view_end(struct cache_worker *worker, const struct cache_view *view)
{
    item_unlock(&worker->cache->index, view->hash);
}

void cache_view_set_expiry(struct cache_worker *worker, struct cache_view *view,
                           cache_expiry expiry)
{
    item_set_expiry(worker, worker_chunk(worker, view->ref), expiry);
    view->expiry = expiry;
    sample_expiry(worker, view->hash, expiry);
}

void cache_view_claim_recache(struct cache_worker *worker, struct cache_view *view)
{
    worker_item(worker, view->ref)->recache_claimed = true;
    view->recache_claimed = true;
}
