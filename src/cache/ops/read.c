/* The read path: it takes at most one item lock, and no other. */
#include "cache/core/prefetch.h"
#include "cache/core/queueing.h"
#include "cache/observe/samples.h"
#include "cache/ops/concatenate.h"
#include "cache/ops/optimistic.h"
#include "cache/ops/recall.h"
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

static ALWAYS_INLINE struct chunk lock_and_find(struct key_op *op)
{
    op_lock(op);
    return index_find(&op->worker->cache->index, op->key);
}

static NEVER_INLINE bool get_stub(struct key_op op, unsigned access, struct chunk found,
                                  struct cache_view *view)
{
    const char *value = NULL;
    enum cache_status status = access & CACHE_WITH_VALUE
                                   ? recall_for_read(&op, access & CACHE_USE, &found, &value)
                                   : CACHE_OK;
    if (status != CACHE_OK || !found.item) {
        op_unlock(&op);
        return status != CACHE_DEFERRED && miss(&op, access);
    }
    view_fill(op.key->hash, found, op.stamps, op.lock, view);
    if (item_is_stub(found.item)) {
        stub_amend_view(found.item, view);
        view->value = value;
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

    bool locked = outcome != READ_COPIED;
    if (locked) {
        found = op_judge(&op, access, outcome == READ_LOCKED ? found : lock_and_find(&op));
        if (found.item && unlikely(load_relaxed(&found.item->refs) >= ITEM_LOANS_MAX)) {
            struct key_op escaping = op; /* so that `op` can stay in registers */
            found = duplicate(&escaping, found);
            op = escaping;
        }
        if (!found.item) {
            op_unlock(&op);
            return miss(&op, access);
        }
        if (item_is_stub(found.item)) {
            struct cache_view escaping; /* so that a caller computes only the fields that it uses */
            if (!get_stub(op, access, found, &escaping))
                return false;
            *view = escaping;
            return true;
        }
    } else {
        found.item = (struct item *)worker->copy;
    }
    view_fill(key->hash, found, op.stamps, locked ? op.lock : NULL, view);
    return hit(&op, access, found, locked, view);
}

void cache_view_end(struct cache_worker *worker, const struct cache_view *view)
{
    (void)worker;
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
