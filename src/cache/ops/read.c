/* The read path: it takes one item lock and no other. */
#include "cache/core/prefetch.h"
#include "cache/core/queueing.h"
#include "cache/observe/samples.h"
#include "cache/ops/concatenate.h"
#include "cache/ops/view.h"

FLATTEN struct cache_key cache_key_of(struct cache_worker *worker, struct slice name)
{
    assert(name.length > 0 && name.length <= CACHE_KEY_MAX);
    return (struct cache_key){name, index_hash(&worker->cache->index, name)};
}

void cache_prefetch(struct cache_worker *worker, const uint64_t *hashes, size_t count)
{
    prefetch_keys(worker, hashes, count);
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
    struct key_op op = {.worker = worker, .key = key};
    op_lock(&op);
    struct chunk found = op_lookup(&op, access);
    if (found.item && unlikely(load_relaxed(&found.item->refs) >= ITEM_LOANS_MAX))
        found = duplicate(&op, found);
    if (!found.item) {
        op_unlock(&op);
        count_miss(worker, access);
        sample_read(worker, key, access, SAMPLE_ABSENT, 0);
        return false;
    }

    view_fill(key->hash, found, op.stamps, view);
    count_hit(worker, access, view);
    sample_read(worker, key, access, view->expiry, view->value_length);
    if (access & CACHE_USE) {
        if (load_relaxed(&found.item->stamp) != op.stamps.now)
            store_relaxed(&found.item->stamp, op.stamps.now);
        if (unlikely(policy_note_read(&worker->tuning, found.item)))
            bump(worker, key->hash, found.ref);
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
