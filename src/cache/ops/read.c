/* The read path: it takes at most one item lock, and no other. */
#include "cache/core/prefetch.h"
#include "cache/core/queueing.h"
#include "cache/observe/samples.h"
#include "cache/ops/concatenate.h"
#include "cache/ops/optimistic.h"
#include "cache/ops/recall.h"
#include "cache/ops/view.h"

void cache_key_init(struct cache_worker *worker, struct cache_key *key, struct slice name)
{
    assert(name.length > 0 && name.length <= CACHE_KEY_MAX);
    key->hash = index_hash(&worker->cache->index, name);
    key->name = name;
    key->slot = NULL;
}

void cache_prefetch(struct cache_worker *worker, struct cache_key *const *keys, size_t count)
{
    prefetch_keys(worker, keys, count);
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

static ALWAYS_INLINE bool miss(const struct key_op *op, unsigned access)
{
    count_miss(op->worker, access);
    sample_read(op->worker, op->key, access, SAMPLE_ABSENT, 0);
    return false;
}

static ALWAYS_INLINE bool hit(const struct key_op *op, unsigned access, struct chunk found,
                              bool locked, struct cache_view *view)
{
    struct cache_worker *worker = op->worker;
    count_hit(worker, access, view);
    sample_read(worker, op->key, access, view->expiry, view->value_length);
    if (locked && (access & CACHE_USE)) {
        store_relaxed(&found.item->stamp, op->stamps.now);
        if (unlikely(policy_note_read(&worker->tuning, found.item)))
            bump(worker, op->key->hash, found.ref);
    }
    return true;
}

static NEVER_INLINE bool get_under_lock(struct cache_worker *worker, const struct cache_key *key,
                                        unsigned access, struct cache_view *view)
{
    struct key_op op = {.worker = worker, .key = key};
    op_lock(&op);
    struct chunk found = op_lookup(&op, access);
    if (found.item && unlikely(load_relaxed(&found.item->refs) >= ITEM_LOANS_MAX))
        found = duplicate(&op, found);

    const char *recalled = NULL;
    enum cache_status status = found.item && item_is_stub(found.item) && (access & CACHE_WITH_VALUE)
                                   ? recall_for_read(&op, access & CACHE_USE, &found, &recalled)
                                   : CACHE_OK;
    if (status != CACHE_OK || !found.item) {
        op_unlock(&op);
        return status != CACHE_DEFERRED && miss(&op, access);
    }
    view_fill(key->hash, found, op.stamps, op.lock, view);
    if (item_is_stub(found.item)) {
        stub_amend_view(found.item, view);
        view->value = recalled;
    }
    return hit(&op, access, found, true, view);
}

bool cache_get(struct cache_worker *worker, const struct cache_key *key, unsigned access,
               struct cache_view *view)
{
    struct key_op op = {.worker = worker, .key = key};
    struct chunk found;
    enum optimistic_outcome outcome =
        (access & CACHE_NO_CHANGE) && !is_observed(worker, LOOKUPS_OBSERVED)
            ? read_optimistically(&op, access, &found)
            : READ_GAVE_UP;
    if (outcome == READ_ABSENT)
        return miss(&op, access);
    if (unlikely(outcome == READ_GAVE_UP)) {
        struct cache_view escaping; /* so that a caller computes only the fields that it uses */
        if (!get_under_lock(worker, key, access, &escaping))
            return false;
        *view = escaping;
        return true;
    }

    bool locked = outcome == READ_LOCKED;
    if (!locked)
        found.item = (struct item *)worker->copy;
    assume(item_is_plain(found.item));
    view_fill(key->hash, found, op.stamps, locked ? op.lock : NULL, view);
    return hit(&op, access, found, locked, view);
}

void cache_view_end(const struct cache_view *view)
{
    if (view->lock)
        lock_release(view->lock, RANK_ITEM);
}

void cache_view_set_expiry(struct cache_worker *worker, struct cache_view *view,
                           cache_expiry expiry)
{
    assert(view->lock);
    item_set_expiry(worker, worker_chunk(worker, view->ref), expiry);
    view->expiry = expiry;
    sample_expiry(worker, view->hash, expiry);
}

void cache_view_claim_recache(struct cache_worker *worker, struct cache_view *view)
{
    assert(view->lock);
    worker_item(worker, view->ref)->recache_claimed = true;
    view->recache_claimed = true;
}
