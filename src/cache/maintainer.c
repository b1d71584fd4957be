#include "cache/maintainer.h"

#include "cache/admin.h"
#include "cache/budget.h"
#include "cache/crawler.h"
#include "cache/growth.h"
#include "cache/lru.h"
#include "cache/tail.h"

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

static enum progress tidy_queues(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    enum progress progress = NO_WORK;
    for (struct cache_worker *owner = cache->workers; owner; owner = owner->next)
        if (lru_drain_bumps(worker, owner))
            progress = ALL_DONE;
    lru_finish_joins(worker);

    for (uint64_t classes = load_relaxed(&cache->slabs.classes_present); classes;) {
        unsigned class_id = class_pop(&classes);
        size_t handled = RUN_MAX;
        for (unsigned tidies = 0; handled >= RUN_MAX && tidies < TIDIES_PER_CLASS; tidies++) {
            handled = tail_tidy(worker, class_id);
            progress = MAX(progress, handled > 0 ? ALL_DONE : NO_WORK);
        }
        if (handled >= RUN_MAX)
            progress = MORE_TO_DO;
    }
    return progress;
}

static void schedule_crawl(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    if (worker->now_ms >= cache->next_crawl_ms && crawler_is_due(worker)) {
        cache->next_crawl_ms = worker->now_ms + CRAWL_INTERVAL_MS;
        background_wake(&cache->crawler_thread);
    }
}

static enum progress maintain(struct cache_worker *worker)
{
    enum progress progress = NO_WORK;
    cache_batch_begin(worker);
    /* Without the LRU maintainer, the thread still looks after memory. */
    if (worker->cache->config.maintainer) {
        COUNT(worker, 0, lru_maintainer_juggles);
        progress = tidy_queues(worker);
    }
    if (growth_step(worker))
        progress = MORE_TO_DO;
    if (budget_step(worker))
        progress = MORE_TO_DO;
    schedule_crawl(worker);
    cache_batch_end(worker);
    return progress;
}

bool cache_step_maintainer(struct cache_worker *worker)
{
    return maintain(worker) != NO_WORK;
}

int64_t maintainer_round(void *context)
{
    struct cache_worker *worker = context;
    struct cache *cache = worker->cache;
    enum progress progress = maintain(worker);
    if (budget_populate_ahead(cache))
        progress = MORE_TO_DO;
    cache->maintainer_rest_us =
        progress == NO_WORK ? MIN(MAX(2 * cache->maintainer_rest_us, REST_MIN_US), REST_MAX_US)
                            : REST_MIN_US;
    store_relaxed(&cache->maintainer_dozing, cache->maintainer_rest_us > DOZE_US);
    return progress == MORE_TO_DO ? 0 : cache->maintainer_rest_us;
}
