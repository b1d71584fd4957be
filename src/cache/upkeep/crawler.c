/* Crawling the pages that are due, in steps of bounded effort. */
#include "cache/upkeep/crawler.h"

#include <stdlib.h>

#include "cache/core/batch.h"
#include "cache/upkeep/crawl_page.h"

/* Effort is in chunks looked at. A step is about 0.2 ms, since a worker may share the core. */
#define EFFORT_PER_STEP 16384
#define EFFORT_TO_FREE 32
#define EFFORT_TO_VISIT 64
/* A crawler that has been kept waiting works for about as long, up to this. */
#define STEPS_PER_MS 5
#define WAIT_REPAID_MAX_MS 4
/* A store that looks for dead items gives up after this many steps that find none. */
#define HELP_STEPS_MAX 32

struct crawler {
    _Atomic uint64_t requested; /* classes */
    _Atomic bool running;

    struct lock lock; /* held for a step; guards the rest */
    uint32_t next_page;
    int64_t stepped_ms; /* when the last step ended */
    bool sweeping;      /* through every page */
    uint64_t classes;
    uint32_t checked[CACHE_CLASSES];
    uint64_t freed;
    _Atomic uint32_t flushes_seen, age_periods_seen;
};

struct crawler *crawler_new(void)
{
    return calloc(1, sizeof(struct crawler));
}

static uint32_t group_count(const struct cache *cache)
{
    return pages_top(&cache->pages) / PAGES_PER_GROUP + 1;
}

bool crawler_is_due(const struct cache_worker *worker)
{
    const struct cache *cache = worker->cache;
    const struct crawler *crawler = cache->crawler;
    if (crawler_is_busy(crawler) || crawler->age_periods_seen != time_age_periods(&cache->time))
        return true;
    if (!worker->tuning.crawler)
        return false;
    if (crawler->flushes_seen != time_flushes(&cache->time))
        return true;
    for (uint32_t group = group_count(cache); group-- > 0;)
        if (expiry_mark(&cache->expiry_marks, MARK_GROUP, group) <= worker->now)
            return true;
    return false;
}

/* ---- A crawl, under the crawler's lock ---- */

static bool was_requested(const struct cache_worker *worker, uint32_t page)
{
    const struct crawler *crawler = worker->cache->crawler;
    unsigned class_id = page_use(&worker->cache->pages, page).class_id;
    uint32_t quota = worker->tuning.crawler_tocrawl;
    /* The items of LARGE_CLASS have their headers in the chunks of every other. */
    return (crawler->classes & (bit(class_id) | bit(LARGE_CLASS))) &&
           (quota == 0 || crawler->checked[class_id] < quota);
}

/* Returns the effort. */
static uint64_t visit(struct cache_worker *worker, uint32_t page, bool whole)
{
    struct crawler *crawler = worker->cache->crawler;
    struct page_crawled crawled = crawl_page(worker, page, whole);
    crawler->checked[crawled.class_id] += crawled.checked;
    crawler->freed += crawled.freed;
    return EFFORT_TO_VISIT + crawled.chunks + crawled.freed * EFFORT_TO_FREE;
}

/* Deals with the rest of a group, as far as the allowance goes. Returns the effort. */
static uint64_t advance(struct cache_worker *worker, uint64_t allowance)
{
    struct crawler *crawler = worker->cache->crawler;
    struct expiry_marks *marks = &worker->cache->expiry_marks;
    uint32_t group = crawler->next_page / PAGES_PER_GROUP;
    uint32_t end = (group + 1) * PAGES_PER_GROUP;
    bool for_marks = crawler->classes == 0;
    if (for_marks && !crawler->sweeping && expiry_mark(marks, MARK_GROUP, group) > worker->now) {
        crawler->next_page = end;
        return 0;
    }

    if (for_marks && !crawler->sweeping)
        crawl_prefetch(worker, crawler->next_page, end);
    uint64_t effort = 0;
    uint32_t top = pages_top(&worker->cache->pages);
    while (crawler->next_page < end && effort < allowance) {
        uint32_t page = crawler->next_page++;
        bool whole =
            page <= top && (crawler->sweeping || (!for_marks && was_requested(worker, page)));
        if (whole || (for_marks && expiry_mark(marks, MARK_PAGE, page) <= worker->now))
            effort += visit(worker, page, whole);
    }
    if (crawler->next_page == end)
        expiry_marks_renew(marks, MARK_GROUP, group);
    return effort;
}

static void begin_crawl(struct cache_worker *worker)
{
    struct crawler *crawler = worker->cache->crawler;
    uint32_t flushes = time_flushes(&worker->cache->time);
    uint32_t periods = time_age_periods(&worker->cache->time);
    crawler->sweeping = flushes != crawler->flushes_seen || periods != crawler->age_periods_seen;
    crawler->flushes_seen = flushes;
    crawler->age_periods_seen = periods;
    crawler->classes = crawler->requested;
    crawler->next_page = 0;
    crawler->stepped_ms = worker->now_ms;
    memset(crawler->checked, 0, sizeof crawler->checked);
    crawler->running = true;
    COUNT(worker, 0, lru_crawler_starts);
}

/* Returns whether there was anything to do. */
static bool step(struct cache_worker *worker)
{
    struct crawler *crawler = worker->cache->crawler;
    if (!crawler_is_due(worker))
        return false;
    if (!crawler->running)
        begin_crawl(worker);

    int64_t waited_ms = MIN(MAX(worker->now_ms - crawler->stepped_ms - 1, 0), WAIT_REPAID_MAX_MS);
    uint64_t allowance = EFFORT_PER_STEP * (1 + (uint64_t)waited_ms * STEPS_PER_MS);
    for (uint64_t effort = 0; effort < allowance; effort += advance(worker, allowance - effort)) {
        if (crawler->next_page / PAGES_PER_GROUP >= group_count(worker->cache)) {
            if (crawler->classes)
                crawler->requested = 0;
            crawler->running = false;
            break;
        }
    }
    /* If a step's own time counted as a wait, each slow step would lengthen the next. */
    crawler->stepped_ms = time_advance(&worker->cache->time);
    return true;
}

/* ---- Interface ---- */

bool crawler_step(struct cache_worker *worker)
{
    struct crawler *crawler = worker->cache->crawler;
    lock_take(&crawler->lock, RANK_TASK);
    batch_begin(worker);
    bool worked = step(worker);
    batch_end(worker);
    lock_release(&crawler->lock, RANK_TASK);
    return worked;
}

bool crawler_help(struct cache_worker *worker)
{
    struct crawler *crawler = worker->cache->crawler;
    if (!lock_try(&crawler->lock, RANK_TASK))
        return false;
    uint64_t before = crawler->freed;
    for (unsigned steps = 0; steps < HELP_STEPS_MAX; steps++)
        if (!step(worker) || !crawler->running || crawler->freed != before)
            break;
    bool freed = crawler->freed != before;
    lock_release(&crawler->lock, RANK_TASK);
    return freed;
}

int64_t crawler_round(void *context)
{
    struct cache_worker *worker = context;
    crawler_step(worker);
    return crawler_is_busy(worker->cache->crawler) ? worker->tuning.crawler_sleep_us
                                                   : BACKGROUND_UNTIL_WOKEN;
}

bool crawler_is_busy(const struct crawler *crawler)
{
    return crawler->running || crawler->requested;
}

bool crawler_request(struct crawler *crawler, uint64_t classes)
{
    uint64_t none = 0;
    return atomic_compare_exchange_strong(&crawler->requested, &none, classes);
}
