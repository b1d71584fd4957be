/* The public face of loans and drafts. */
#include "cache/hold.h"

#include "cache/core/batch.h"
#include "cache/ops/draft.h"
#include "cache/tier/room.h"

void cache_view_lend(struct cache_worker *worker, const struct cache_view *view,
                     struct cache_hold *loan)
{
    assert(view->lock);
    item_ref ref = view->ref;
    if (item_is_stub(worker_item(worker, ref))) {
        ref = worker->tier.copy;
        assert(ref);
        worker->tier.copy = NO_ITEM;
    } else {
        item_hold(worker_item(worker, ref));
    }
    *loan = value_start(&worker->cache->pages, ref);
}

enum cache_status cache_draft_open(struct cache_worker *worker, const struct cache_key *key,
                                   uint32_t client_flags, uint64_t value_length,
                                   struct cache_hold *draft)
{
    *draft = (struct cache_hold){0};
    if (!item_fits(&worker->cache->config, key->name.length, value_length))
        return CACHE_TOO_LARGE;
    if (!room_admit(worker, value_length))
        return CACHE_DEFERRED;
    return draft_open(worker, key, draft_kind(worker), client_flags, value_length, draft)
               ? CACHE_OK
               : CACHE_NO_MEMORY;
}

struct slice cache_hold_key(const struct cache_worker *worker, const struct cache_hold *hold)
{
    return item_key(worker_item(worker, hold->ref));
}

size_t cache_hold_spans(const struct cache_worker *worker, const struct cache_hold *hold,
                        struct iovec *spans, size_t capacity)
{
    return value_spans(&worker->cache->pages, hold, spans, capacity);
}

void cache_hold_advance(const struct cache_worker *worker, struct cache_hold *hold, size_t length)
{
    value_advance(&worker->cache->pages, hold, length);
}

void cache_hold_read(const struct cache_worker *worker, struct cache_hold *hold, char *out,
                     size_t length)
{
    value_read(&worker->cache->pages, hold, out, length);
}

NEVER_INLINE void cache_hold_write(const struct cache_worker *worker, struct cache_hold *draft,
                                   struct slice bytes)
{
    value_write(&worker->cache->pages, draft, bytes);
}

void cache_hold_park(struct cache_worker *worker, struct cache_hold *hold)
{
    value_set_parked(&worker->cache->pages, hold, true);
}

size_t cache_parked_bytes(const struct cache *cache)
{
    return pages_parked(&cache->pages) * SLAB_PAGE_SIZE;
}

NEVER_INLINE void cache_hold_release(struct cache_worker *worker, struct cache_hold *hold)
{
    hold_release(worker, hold);
    if (!load_relaxed(&worker->in_batch))
        batch_settle(worker);
}
