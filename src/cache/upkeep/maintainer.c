/* The maintainer's round, and how long it rests after it. */
#include "cache/upkeep/maintainer.h"

#include <stdlib.h>

#include "cache/core/batch.h"
#include "cache/upkeep/bumps.h"
#include "cache/upkeep/crawler.h"
#include "cache/upkeep/index_resize.h"
#include "cache/upkeep/page_limit.h"
#include "cache/upkeep/tail.h"

/* It rests between these, doubling while it finds nothing to do. */
#define REST_MIN_US 5000
#define REST_MAX_US 500000
#define DOZE_US 40000 /* a longer rest is cut short for a bump, or a burst of stores */

#define TIDIES_PER_CLASS 16
#define CRAWL_INTERVAL_MS 500

enum progress {
    NO_WORK,
    ALL_DONE,
    MORE_TO_DO
};

/* Its own thread's, but for the atomic. */
struct maintainer {
    _Atomic bool dozing;
    int64_t rest_us;
    int64_t next_crawl_ms;
};

struct maintainer *maintainer_new(void)
{
    return calloc(1, sizeof(struct maintainer));
}

static enum progress tidy_class(struct cache_worker *worker, struct lru *lru)
{
    for (unsigned tidies = 0; tidies < TIDIES_PER_CLASS; tidies++) {
        size_t handled = tail_tidy(worker, lru);
        if (handled < RUN_MAX)
            return handled > 0 || tidies > 0 ? ALL_DONE : NO_WORK;
    }
    return MORE_TO_DO;
}

static enum progress tidy_queues(struct cache_worker *worker)
{
    enum progress progress = bumps_drain_all(worker) ? ALL_DONE : NO_WORK;
    FOR_EACH_ARENA(arena, worker->cache) {
        for (uint64_t classes = slabs_present(&arena->slabs); classes;) {
            enum progress of_class = tidy_class(worker, &arena->lrus[bit_pop(&classes)]);
            progress = MAX(progress, of_class);
            batch_settle(worker);
        }
    }
    return progress;
}

static void schedule_crawl(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    if (worker->now_ms >= cache->maintainer->next_crawl_ms && crawler_is_due(worker)) {
        cache->maintainer->next_crawl_ms = worker->now_ms + CRAWL_INTERVAL_MS;
        background_wake(&cache->crawler_thread);
    }
}

static enum progress maintain(struct cache_worker *worker)
{
    enum progress progress = NO_WORK;
    batch_begin(worker);
    /* Without the LRU maintainer, the thread still looks after memory. */
    if (worker->cache->config.maintainer) {
        COUNT(worker, 0, lru_maintainer_juggles);
        progress = tidy_queues(worker);
    }
    if (index_resize_step(worker))
        progress = MORE_TO_DO;
    if (page_limit_step(worker))
        progress = MORE_TO_DO;
    schedule_crawl(worker);
    batch_end(worker);
    return progress;
}

bool maintainer_step(struct cache_worker *worker)
{
    return maintain(worker) != NO_WORK;
}

int64_t maintainer_round(void *context)
{
    struct cache_worker *worker = context;
    struct maintainer *maintainer = worker->cache->maintainer;
    enum progress progress = maintain(worker);
    if (page_limit_populate_ahead(worker->cache))
        progress = MORE_TO_DO;
    maintainer->rest_us = progress == NO_WORK
                              ? MIN(MAX(2 * maintainer->rest_us, REST_MIN_US), REST_MAX_US)
                              : REST_MIN_US;
    store_relaxed(&maintainer->dozing, maintainer->rest_us > DOZE_US);
    return progress == MORE_TO_DO ? 0 : maintainer->rest_us;
}

void maintainer_nudge(struct cache *cache)
{
    _Atomic bool *dozing = &cache->maintainer->dozing;
    if (load_relaxed(dozing) && atomic_exchange(dozing, false))
        background_wake(&cache->maintainer_thread);
}
