/* Storing copies of another cache's items: see cache/warming.h. */
#include "cache/warming.h"

#include <time.h>

#include "cache/core/allocate.h"
#include "cache/core/cas.h"
#include "cache/core/link.h"
#include "cache/ops/draft.h"
#include "cache/ops/key_op.h"
#include "cache/upkeep/page_limit.h"

/* One part in so many of the limit: about 20 bits for each item of a cache of 100-byte values. */
#define RECORD_SHARE 64
#define SPARE_PAGES 4

#define PAGE_WAIT_NS 1000000
#define PAGE_WAITS_MAX 100

bool cache_warming_begin(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    struct warming *warming = &cache->warming;
    size_t bytes = budget_limit(&cache->budget) / RECORD_SHARE / CACHE_LINE * CACHE_LINE;
    if (!exclusions_open(&warming->exclusions, bytes) || !page_limit_charge(worker, bytes))
        return false;
    warming->flushes = time_flushes(&cache->time);
    warming->stamp = worker_stamps(worker).now;
    cache->settings.observed |= OBSERVED_FOR_WARMING;
    return true;
}

void cache_warming_end(struct cache *cache)
{
    unsigned before = atomic_fetch_and(&cache->settings.observed, ~OBSERVED_FOR_WARMING);
    if (!(before & OBSERVED_FOR_WARMING))
        return;
    exclusions_discard(&cache->warming.exclusions);
    budget_refund(&cache->budget, cache->warming.exclusions.memory.size);
}

bool cache_warming_was_flushed(const struct cache *cache)
{
    return time_pending_flush(&cache->time) != CACHE_NEVER ||
           time_flushes(&cache->time) != cache->warming.flushes;
}

/* The index grows at the pages' expense, so there is always room left for it to. */
size_t cache_warming_room(const struct cache *cache)
{
    size_t index = index_bytes(&cache->index);
    size_t pages = (pages_taken(&cache->pages) + SPARE_PAGES) * PAGE_COST;
    return budget_left(&cache->budget, index + index / 2 + pages);
}

void cache_warming_exclude_prefix(struct cache_worker *worker, struct slice prefix)
{
    struct cache *cache = worker->cache;
    if (is_observed(worker, OBSERVED_FOR_WARMING))
        exclusions_add_prefix(&cache->warming.exclusions, &cache->index, prefix);
}

/* Under the item lock. */
static bool is_wanted(const struct cache *cache, const struct cache_key *key)
{
    return !exclusions_cover(&cache->warming.exclusions, &cache->index, key) &&
           !index_find(&cache->index, key).item && !cache_warming_was_flushed(cache);
}

bool cache_warming_wants(struct cache_worker *worker, const struct cache_key *key)
{
    struct key_op op = {.worker = worker, .key = key};
    op_lock(&op);
    bool wanted = is_wanted(worker->cache, key);
    op_unlock(&op);
    return wanted;
}

/* Memory that has been refunded becomes pages only at a step, which another thread may be in. */
static bool await_free_pages(struct cache_worker *worker, size_t count)
{
    for (unsigned waits = 0; pages_free(&worker->cache->pages) < count; waits++) {
        if (waits == PAGE_WAITS_MAX)
            return false;
        if (!page_limit_step(worker))
            nanosleep(&(struct timespec){.tv_nsec = PAGE_WAIT_NS}, NULL);
    }
    return true;
}

enum cache_status cache_warming_draft(struct cache_worker *worker, const struct cache_key *key,
                                      uint32_t client_flags, uint32_t value_length,
                                      struct cache_hold *draft)
{
    if (!cache_fits(worker, key->name.length, value_length))
        return CACHE_TOO_LARGE;
    /* Every arena gets its share, so that each has copies to evict before its own items. */
    struct cache *cache = worker->cache;
    worker->home = &cache->arenas[(uint32_t)(key->hash >> 32) % cache->settings.arenas_in_use];

    size_t pages = pieces_for(value_length) / PIECES_PER_PAGE;
    bool opened =
        cache_warming_room(cache) > pages * PAGE_COST &&
        await_free_pages(worker, pages + SPARE_PAGES) &&
        draft_open(worker, key, cas_likely_kind(worker), client_flags, value_length, draft);
    return opened ? CACHE_OK : CACHE_NO_MEMORY;
}

enum cache_status cache_warming_store(struct cache_worker *worker, const struct cache_key *key,
                                      struct cache_hold *draft, const struct cache_copied *copied)
{
    struct cache *cache = worker->cache;
    cache_expiry expiry = copied->ttl_ms == CACHE_WARMING_NO_TTL
                              ? CACHE_NEVER
                              : expiry_from_ms(worker->now_ms + copied->ttl_ms);
    uint64_t idle_seconds = (uint64_t)copied->idle_seconds + CACHE_WARMING_EXTRA_IDLE_SECONDS;
    uint32_t age = (uint32_t)MIN(idle_seconds * STAMPS_PER_SECOND, AGE_MAX);
    struct chunk chunk = draft_finish(worker, draft, 0);

    struct key_op op = {.worker = worker, .key = key};
    enum cache_status status = CACHE_NOT_STORED;
    op_lock(&op);
    uint64_t cas = cas_next(worker, key->hash, &(struct cache_cas){0}, 0);
    if (expiry > worker->now && is_wanted(cache, key) && item_can_have_cas(chunk.item, cas)) {
        chunk.item->binary_key = copied->binary_key;
        item_set_queue(chunk.item, CACHE_COLD);
        store_relaxed(&chunk.item->stamp, cache->warming.stamp - age);
        item_set_cas(chunk.item, cas);
        status = item_link_oldest(worker, key->hash, chunk, expiry) ? CACHE_OK : CACHE_NO_MEMORY;
    }
    op_unlock(&op);

    if (status == CACHE_OK)
        COUNT(worker, item_class(chunk), total_items);
    else
        item_release(worker, chunk);
    return status;
}
