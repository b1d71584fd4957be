/* The engine's private state: a cache, and each worker's share of it. */
#pragma once

#include "base/background.h"
#include "cache/balance.h"
#include "cache/event.h"
#include "cache/index.h"
#include "cache/queue.h"
#include "cache/sample/sample.h"
#include "cache/stats.h"
#include "cache/timeline.h"

/* How many items are prefetched, moved or evicted under one taking of a lock. */
#define RUN_MAX 32

/* A slab class's queues. */
struct lru {
    struct queue queues[CACHE_QUEUES];
    /* Hints, written at any time. */
    _Atomic uint32_t evicted_age; /* of the item evicted last */
    _Atomic bool tail_was_warm;   /* of the item last seen at COLD's tail */
    struct balance balance;
};

/* Of all that can be evicted. */
static inline uint64_t lru_weight(const struct lru *lru)
{
    return counter_read(&lru->queues[CACHE_HOT].weight) +
           counter_read(&lru->queues[CACHE_WARM].weight) +
           counter_read(&lru->queues[CACHE_COLD].weight);
}

/* What the memory limit is spent on: see budget.h. */
struct budget {
    _Atomic size_t limit;
    _Atomic size_t charged;
    _Atomic int64_t parked_pages;
    struct lock lock;     /* held to change the number of pages, or the history's size */
    uint32_t populated;   /* pages up to this one have been faulted in */
    uint32_t stuck_pages; /* closed, but not yet empty */
};

/* When each page next needs a look, and how far a crawl has come: see crawler.h. */
struct crawler {
    _Atomic cache_expiry *page_marks;
    _Atomic cache_expiry *group_marks;
    struct region page_memory, group_memory;
    _Atomic uint64_t requested; /* classes */
    _Atomic bool running;

    struct lock lock; /* held for a step; guards the rest */
    uint32_t next_page;
    int64_t stepped_ms; /* about when the last step ended */
    bool sweeping;      /* through every page */
    uint64_t classes;
    uint32_t checked[CACHE_CLASSES];
    uint64_t freed;
    _Atomic uint32_t flushes_seen, eras_seen;
};

struct cache {
    struct cache_config config; /* fixed; its `tuning` is the first, not the current */
    struct index index;
    struct history history;
    _Atomic unsigned observed;
    _Atomic unsigned tuning_version;
    struct samples *samples;
    _Atomic uint32_t *size_counts; /* NULL without `track_sizes` */
    _Alignas(CACHE_LINE) struct timeline timeline;
    struct slabs slabs;
    struct lru lrus[CACHE_CLASSES];

    _Alignas(CACHE_LINE) _Atomic uint64_t next_cas;
    _Atomic uint64_t temp_bytes;

    _Alignas(CACHE_LINE) struct budget budget;
    struct crawler crawler;
    _Atomic unsigned pages_moving;

    /* Only grows: a closed worker keeps its counts, and waits to be opened again. */
    _Atomic(struct cache_worker *) workers;

    struct lock tuning_lock;
    struct cache_tuning tuning;

    struct lock stats_lock;
    struct cache_counters counts_at_reset[CACHE_CLASSES];

    /* The maintainer's own, but for the atomics. */
    _Atomic uint32_t stripes_to_rebuild;
    _Atomic bool maintainer_dozing;
    int64_t maintainer_rest_us;
    int64_t next_crawl_ms;

    struct background maintainer_thread, crawler_thread;
    struct cache_worker *maintainer_worker, *crawler_worker;
};

/* Free chunks of one class that a worker has to itself until its batch ends. */
struct stash {
    uint32_t count;
    uint32_t used;        /* in this batch */
    uint32_t used_before; /* in the last batch that used any */
    item_ref chunks[2 * RUN_MAX];
};

/* An item on its way into a queue. */
struct join {
    struct item *item;
    item_ref ref;
    uint8_t class_id;
    uint8_t queue;
};

/* An item, and the hash that leads to its lock. */
struct sighting {
    uint64_t hash;
    item_ref ref;
};

/* Items that became active in COLD (rule L4). They are not held: each is looked up again. */
#define BUMPS_MAX 2048
struct bumps {
    _Atomic uint32_t added;                      /* by the worker */
    _Alignas(CACHE_LINE) _Atomic uint32_t taken; /* under `lock` */
    struct lock lock;
    struct sighting ring[BUMPS_MAX];
};

/* Rule T8: only their worker writes these. */
struct worker_counters {
    counter items, bytes; /* linked less unlinked, modulo 2^64 */
#define X(name, help) counter name;
    CACHE_COUNTERS(X)
#undef X
};

struct cache_worker {
    struct cache *cache;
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

    struct epoch epoch; /* as the current operation took its item lock */
    struct sampler sampler;
    unsigned cas_returns_to_skip;

    /* What the batch has borrowed or put off. None of it outlives the batch. */
    uint64_t next_cas, cas_end;
    uint64_t stashed_classes;
    unsigned wanted_class; /* what a change is waiting for, between its attempts: see room.h */
    bool bumped;
    bool grew_index;
    size_t join_count;
    struct join joins[4 * RUN_MAX];
    struct stash stashes[CACHE_CLASSES];

    struct worker_counters counters[CACHE_CLASSES];
    struct bumps bumps;
};

#define COUNT(worker, class_id, name) counter_add(&(worker)->counters[class_id].name, 1)

static inline struct item *worker_item(const struct cache_worker *worker, item_ref ref)
{
    return item_at(&worker->cache->slabs, ref);
}

static inline struct chunk worker_chunk(const struct cache_worker *worker, item_ref ref)
{
    return chunk_at(&worker->cache->slabs, ref);
}

static inline enum cache_lookup item_liveness(const struct cache_worker *worker,
                                              const struct item *item, struct epoch epoch)
{
    if (unlikely(item_is_flushed(item, epoch)))
        return CACHE_LOOKUP_FLUSHED;
    return likely(load_relaxed(&item->expiry) > worker->now) ? CACHE_LOOKUP_FOUND
                                                             : CACHE_LOOKUP_EXPIRED;
}

/* Under the item lock. */
static inline bool item_is_dead(const struct cache_worker *worker, const struct item *item)
{
    struct epoch epoch = timeline_epoch(&worker->cache->timeline);
    return item_liveness(worker, item, epoch) != CACHE_LOOKUP_FOUND;
}

/* A CAS that is new, and greater than `previous` if that one was the cache's choice too. */
uint64_t worker_next_cas(struct cache_worker *worker, uint64_t previous);
/* Hands back all that the batch has borrowed or put off, so that other threads can get at it. */
void worker_settle(struct cache_worker *worker);

static inline bool worker_observes(const struct cache_worker *worker, enum cache_event_kind kind)
{
    return unlikely(worker->observed & kind);
}

/* Completes `event` from the item, if there is one, whose lock is held; and reports it. */
void worker_report(struct cache_worker *worker, struct cache_event event, item_ref ref);

void workers_destroy(struct cache *cache);
