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

struct chunk item_try_new(struct cache_worker *worker, struct slice key, uint32_t client_flags,
                          struct slice value)
{
    size_t prefix = item_prefix(key.length, false, client_flags != 0);
    unsigned class_id = room_class_for(worker, prefix + value.length);
    item_ref ref = room_try(worker, class_id);
    if (unlikely(!ref)) {
        worker->wanted_class = class_id;
        return NO_CHUNK;
    }
    struct chunk chunk = worker_chunk(worker, ref);
    item_create(chunk.item, key, NULL, client_flags, value.length);
    copy_bytes((char *)chunk.item + prefix, value);
    return chunk;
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

void item_release(struct cache_worker *worker, struct chunk chunk)
{
    struct item *item = chunk.item;
    uint16_t refs = atomic_fetch_sub_explicit(&item->refs, 1, memory_order_acq_rel);
    assert(refs > 0);
    if (refs > 1)
        return;
    store_relaxed(&item->expiry, CACHE_NEVER);
    if (unlikely(item->chained))
        pieces_free(worker, item_first_piece(item));
    room_recycle(worker, chunk);
}

/* Adds a linked item to the gauges (`sign` is 1), or takes it out of them (-1). */
static ALWAYS_INLINE void account(struct cache_worker *worker, struct chunk chunk, int sign)
{
    struct cache *cache = worker->cache;
    struct worker_counters *counters = &worker->counters[item_class(chunk)];
    uint64_t size = item_size(chunk.item);
    counter_add(&counters->items, (uint64_t)sign);
    counter_add(&counters->bytes, (uint64_t)sign * size);
    if (unlikely(chunk.item->queue == CACHE_TEMP))
        cache->temp_bytes += (uint64_t)sign * MAX(size, chunk.size);
    if (unlikely(cache->size_counts))
        cache->size_counts[MIN((size + CACHE_SIZE_STEP - 1) / CACHE_SIZE_STEP,
                               CACHE_SIZE_BUCKETS - 1)] += (uint32_t)sign;
}

/* For an item that has left the index. */
static void retire(struct cache_worker *worker, struct chunk chunk, bool queued)
{
    account(worker, chunk, -1);
    chunk.item->linked = false;
    if (!queued || lru_leave(worker, chunk))
        item_release(worker, chunk);
}

bool item_link(struct cache_worker *worker, uint64_t hash, struct chunk chunk, cache_expiry expiry,
               struct chunk old)
{
    struct cache *cache = worker->cache;
    struct item *item = chunk.item;
    if (old.item) {
        index_replace(&cache->index, hash, old.ref, chunk.ref);
    } else if (likely(growth_ensure_slot(worker, hash))) {
        index_insert(&cache->index, hash, chunk.ref);
    } else {
        item_release(worker, chunk);
        return false;
    }

    item->linked = true;
    store_relaxed(&item->stamp, worker->epoch.stamp);
    crawler_set_expiry(&cache->crawler, chunk.ref, item, expiry);
    unsigned class_id = item_class(chunk);
    enum cache_queue queue = policy_admit(worker, hash, class_id, item, old.item);
    lru_reserve_joins(worker, 1);
    lru_join(worker, chunk, class_id, queue);
    /* A joining item cannot be moved, and the next holder of its lock may have to. */
    if (unlikely(queue == CACHE_TEMP))
        lru_finish_joins(worker);
    account(worker, chunk, 1);
    if (old.item)
        retire(worker, old, true);
    return true;
}

bool item_link_oldest(struct cache_worker *worker, uint64_t hash, struct chunk chunk,
                      cache_expiry expiry)
{
    struct cache *cache = worker->cache;
    struct item *item = chunk.item;
    if (!growth_ensure_slot(worker, hash))
        return false;
    index_insert(&cache->index, hash, chunk.ref);
    item->linked = true;
    crawler_set_expiry(&cache->crawler, chunk.ref, item, expiry);

    /* The settings may no longer allow that queue. */
    unsigned class_id = item_class(chunk);
    if (item->queue == CACHE_TEMP || worker->tuning.lru_mode == CACHE_LRU_FLAT)
        item_set_queue(item, policy_admit(worker, hash, class_id, item, NULL));
    struct queue *queue = lru_lock(worker, class_id, item->queue);
    queue_push_oldest(queue, &cache->slabs, class_id, chunk.ref, item);
    lru_unlock(queue);
    account(worker, chunk, 1);
    return true;
}

void item_unlink(struct cache_worker *worker, uint64_t hash, struct chunk chunk)
{
    index_remove(&worker->cache->index, hash, chunk.ref);
    retire(worker, chunk, true);
}

void item_unlink_unqueued(struct cache_worker *worker, uint64_t hash, struct chunk chunk)
{
    index_remove(&worker->cache->index, hash, chunk.ref);
    retire(worker, chunk, false);
}

/* An item that is no longer short-lived must not keep TEMP's shelter from eviction. */
static NEVER_INLINE void leave_temp(struct cache_worker *worker, struct chunk chunk)
{
    account(worker, chunk, -1);
    bool moved = lru_move(worker, chunk, CACHE_HOT);
    assert(moved);
    account(worker, chunk, 1);
}

void item_set_expiry(struct cache_worker *worker, struct chunk chunk, cache_expiry expiry)
{
    crawler_set_expiry(&worker->cache->crawler, chunk.ref, chunk.item, expiry);
    if (unlikely(chunk.item->queue == CACHE_TEMP) && !policy_is_temporary(worker, expiry))
        leave_temp(worker, chunk);
}

char *item_reshape(struct cache_worker *worker, struct chunk chunk, uint32_t client_flags,
                   size_t value_length)
{
    struct item *item = chunk.item;
    account(worker, chunk, -1);
    item_set_form(item, client_flags, value_length);
    account(worker, chunk, 1);
    store_relaxed(&item->stamp, worker->epoch.stamp);
    policy_note_rewrite(worker, item);
    return item_inline_value(item);
}

NEVER_INLINE void item_lookup_finish(struct cache_worker *worker, const struct cache_key *key,
                                     unsigned access, item_ref ref, enum cache_lookup outcome)
{
    bool retrying = worker->wanted_class != 0;
    if (worker_observes(worker, CACHE_EVENT_FETCH) && !retrying) {
        struct cache_event event = {
            .kind = CACHE_EVENT_FETCH, .key = key->name, .lookup = outcome, .access = access};
        worker_report(worker, event, ref);
    }
    if (outcome == CACHE_LOOKUP_FOUND || outcome == CACHE_LOOKUP_ABSENT)
        return;

    if (outcome == CACHE_LOOKUP_EXPIRED)
        COUNT(worker, 0, get_expired);
    else
        COUNT(worker, 0, get_flushed);
    struct chunk dead = worker_chunk(worker, ref);
    if (access & CACHE_TO_STORE)
        COUNT(worker, item_class(dead), reclaimed);
    item_unlink(worker, key->hash, dead);
}
