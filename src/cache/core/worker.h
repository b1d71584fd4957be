/* One thread's share of a cache: its counters, and what its batch has borrowed or put off. */
#pragma once

#include "cache/core/engine.h"
#include "cache/queue/bump_ring.h"
#include "cache/sample/sampler.h"
#include "cache/stats.h"

/* Rule T8: only their worker writes these. */
struct worker_counters {
    counter items, bytes; /* linked less unlinked, modulo 2^64 */
#define X(name, help) counter name;
    CACHE_COUNTERS(X)
#undef X
};

/* An item on its way into a queue: see queueing.h. */
struct pending_push {
    struct item *item;
    item_ref ref;
    uint32_t queue; /* | arena | class | queue |, a byte each */
};

/* A worker's free chunks in one arena: see allocate.h. */
struct arena_stock {
    uint64_t classes; /* those whose magazines the batch has used */
    struct class_stock {
        struct magazine magazine;
        uint32_t used;     /* in this batch */
        uint32_t expected; /* usually what the last batch that used any did */
    } by_class[CACHE_CLASSES];
};

struct cache_worker {
    struct cache *cache;
    unsigned ordinal; /* among the cache's workers */
    void *context;
    struct cache_worker *next;
    _Atomic bool open;
    _Atomic bool in_batch;

    /* As the batch began. */
    int64_t now_ms;
    cache_expiry now;
    unsigned observed;
    unsigned tuning_version;
    struct cache_tuning tuning;
    struct arena *home; /* where its new items go */

    struct sampler sampler;
    unsigned batches_since_store; /* of a new key; a hint for prefetching */

    /* What the batch has borrowed or put off. None of it outlives the batch. */
    uint64_t stocked_arenas;
    bool bumped;
    bool grew_index;
    size_t push_count;
    struct pending_push pushes[4 * RUN_MAX];

    struct worker_tier tier;

    _Alignas(CACHE_LINE) char copy[CHUNK_MAX]; /* of the item last read without its lock */
    struct worker_counters counters[CACHE_CLASSES];
    struct bump_ring bumps;
    struct arena_stock stock[];
};

/* Returns NULL if memory is short. */
struct cache_worker *worker_open(struct cache *cache, void *context);
void worker_close(struct cache_worker *worker);
void workers_destroy(struct cache *cache);

/* Closed ones too. */
#define FOR_EACH_WORKER(worker, cache) \
    for (struct cache_worker * (worker) = (cache)->workers; (worker); (worker) = (worker)->next)

#define COUNT(worker, class_id, name) counter_add(&(worker)->counters[class_id].name, 1)

static inline struct chunk worker_chunk(const struct cache_worker *worker, item_ref ref)
{
    return chunk_at(&worker->cache->pages, ref);
}

static inline struct item *worker_item(const struct cache_worker *worker, item_ref ref)
{
    return item_at(&worker->cache->pages, ref);
}

static inline struct stamps worker_stamps(const struct cache_worker *worker)
{
    return time_stamps(&worker->cache->time);
}
