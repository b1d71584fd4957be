#include "cache/link.h"

#include "cache/crawler.h"
#include "cache/growth.h"
#include "cache/lru.h"
#include "cache/policy.h"
#include "cache/room.h"

void item_create(struct item *item, struct slice key, const struct chain *chain,
                 uint32_t client_flags, size_t inline_length)
{
    copy_key(item->data, key);
    if (chain)
        memcpy(item->data + key.length, chain, sizeof *chain);
    item->linked = false;
    item->queue = CACHE_HOT;
    item->fetched = false;
    item->heat = 0;
    item->stale = false;
    item->recache_claimed = false;
    item->binary_key = false;
    item->was_warm = false;
    item->chained = chain != NULL;
    item->key_length = (uint8_t)key.length;
    item_set_cas(item, 0);
    item_set_form(item, client_flags, inline_length);
    atomic_store_explicit(&item->refs, 1, memory_order_release);
}

item_ref item_try_new(struct cache_worker *worker, struct slice key, uint32_t client_flags,
                      struct slice value)
{
    size_t size = item_prefix(key.length, false, client_flags != 0) + value.length;
    unsigned class_id = room_class_for(worker, size);
    item_ref ref = room_try(worker, class_id);
    if (unlikely(!ref)) {
        worker->wanted_class = class_id;
        return NO_ITEM;
    }
    struct item *item = worker_item(worker, ref);
    item_create(item, key, NULL, client_flags, value.length);
    copy_bytes(item_inline_value(item), value);
    return ref;
}

NEVER_INLINE void pieces_free(struct cache_worker *worker, item_ref first)
{
    struct slabs *slabs = &worker->cache->slabs;
    while (first) {
        item_ref pieces[2 * RUN_MAX];
        size_t count = 0;
        for (; first && count < ARRAY_LENGTH(pieces); first = piece_at(slabs, first)->next)
            pieces[count++] = first;
        slabs_give(slabs, pieces, count);
        COUNT(worker, LARGE_CLASS, slabs_locks);
    }
}

void item_release(struct cache_worker *worker, item_ref ref)
{
    struct item *item = worker_item(worker, ref);
    uint16_t refs = atomic_fetch_sub_explicit(&item->refs, 1, memory_order_acq_rel);
    assert(refs > 0);
    if (refs > 1)
        return;
    store_relaxed(&item->expiry, CACHE_NEVER);
    if (unlikely(item->chained))
        pieces_free(worker, item_first_piece(item));
    room_recycle(worker, ref);
}

/* Adds a linked item to the gauges (`sign` is 1), or takes it out of them (-1). */
static ALWAYS_INLINE void account(struct cache_worker *worker, item_ref ref,
                                  const struct item *item, int sign)
{
    struct cache *cache = worker->cache;
    struct worker_counters *counters = &worker->counters[item_class(&cache->slabs, ref, item)];
    uint64_t size = item_size(item);
    counter_add(&counters->items, (uint64_t)sign);
    counter_add(&counters->bytes, (uint64_t)sign * size);
    if (unlikely(item->queue == CACHE_TEMP))
        cache->temp_bytes += (uint64_t)sign * MAX(size, chunk_size(&cache->slabs, ref));
    if (unlikely(cache->size_counts))
        cache->size_counts[MIN((size + CACHE_SIZE_STEP - 1) / CACHE_SIZE_STEP,
                               CACHE_SIZE_BUCKETS - 1)] += (uint32_t)sign;
}

/* For an item that has left the index. */
static void retire(struct cache_worker *worker, item_ref ref, bool queued)
{
    struct item *item = worker_item(worker, ref);
    account(worker, ref, item, -1);
    item->linked = false;
    if (!queued || lru_leave(worker, ref))
        item_release(worker, ref);
}

bool item_link(struct cache_worker *worker, uint64_t hash, item_ref ref, cache_expiry expiry,
               item_ref old)
{
    struct cache *cache = worker->cache;
    struct item *item = worker_item(worker, ref);
    if (old) {
        index_replace(&cache->index, hash, old, ref);
    } else if (likely(growth_ensure_slot(worker, hash))) {
        index_insert(&cache->index, hash, ref);
    } else {
        item_release(worker, ref);
        return false;
    }

    item->linked = true;
    store_relaxed(&item->stamp, worker->epoch.stamp);
    crawler_set_expiry(&cache->crawler, ref, item, expiry);
    unsigned class_id = item_class(&cache->slabs, ref, item);
    enum cache_queue queue =
        policy_admit(worker, hash, class_id, item, old ? worker_item(worker, old) : NULL);
    lru_reserve_joins(worker, 1);
    lru_join(worker, ref, item, class_id, queue);
    account(worker, ref, item, 1);
    if (old)
        retire(worker, old, true);
    return true;
}

bool item_link_oldest(struct cache_worker *worker, uint64_t hash, item_ref ref, cache_expiry expiry)
{
    struct cache *cache = worker->cache;
    struct item *item = worker_item(worker, ref);
    if (!growth_ensure_slot(worker, hash))
        return false;
    index_insert(&cache->index, hash, ref);
    item->linked = true;
    crawler_set_expiry(&cache->crawler, ref, item, expiry);

    /* The settings may no longer allow that queue. */
    unsigned class_id = item_class(&cache->slabs, ref, item);
    if (item->queue == CACHE_TEMP || worker->tuning.lru_mode == CACHE_LRU_FLAT)
        item_set_queue(item, policy_admit(worker, hash, class_id, item, NULL));
    struct queue *queue = lru_lock(worker, class_id, item->queue);
    queue_push_oldest(queue, &cache->slabs, class_id, ref, item);
    lru_unlock(queue);
    account(worker, ref, item, 1);
    return true;
}

void item_unlink(struct cache_worker *worker, uint64_t hash, item_ref ref)
{
    index_remove(&worker->cache->index, hash, ref);
    retire(worker, ref, true);
}

void item_unlink_unqueued(struct cache_worker *worker, uint64_t hash, item_ref ref)
{
    index_remove(&worker->cache->index, hash, ref);
    retire(worker, ref, false);
}

NEVER_INLINE void item_set_expiry(struct cache_worker *worker, item_ref ref, cache_expiry expiry)
{
    struct item *item = worker_item(worker, ref);
    crawler_set_expiry(&worker->cache->crawler, ref, item, expiry);

    /* An item that is no longer short-lived must not keep TEMP's shelter from eviction. */
    if (unlikely(item->queue == CACHE_TEMP) && !policy_is_temporary(worker, expiry)) {
        lru_finish_joins(worker);
        account(worker, ref, item, -1);
        lru_move(worker, ref, CACHE_HOT);
        account(worker, ref, item, 1);
    }
}

char *item_reshape(struct cache_worker *worker, item_ref ref, uint32_t client_flags,
                   size_t value_length)
{
    struct item *item = worker_item(worker, ref);
    account(worker, ref, item, -1);
    item_set_form(item, client_flags, value_length);
    account(worker, ref, item, 1);
    store_relaxed(&item->stamp, worker->epoch.stamp);
    policy_note_rewrite(worker, item);
    return item_inline_value(item);
}

NEVER_INLINE item_ref item_lookup_finish(struct cache_worker *worker, const struct cache_key *key,
                                         unsigned access, item_ref ref, enum cache_lookup outcome)
{
    bool retrying = worker->wanted_class != 0;
    if (worker_observes(worker, CACHE_EVENT_FETCH) && !retrying) {
        struct cache_event event = {
            .kind = CACHE_EVENT_FETCH, .key = key->name, .lookup = outcome, .access = access};
        worker_report(worker, event, ref);
    }
    if (outcome == CACHE_LOOKUP_FOUND || outcome == CACHE_LOOKUP_ABSENT)
        return ref;

    if (outcome == CACHE_LOOKUP_EXPIRED)
        COUNT(worker, 0, get_expired);
    else
        COUNT(worker, 0, get_flushed);
    item_unlink(worker, key->hash, ref);
    return NO_ITEM;
}
