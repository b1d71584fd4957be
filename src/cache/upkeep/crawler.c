/* Crawling the pages that are due, in steps of bounded effort. */
#include "cache/upkeep/crawler.h"

#include <stdlib.h>

#include "cache/core/batch.h"
#include "cache/core/link.h"

/* Effort, in chunks looked at. A step is about 0.2 ms, since a worker may share the core. */
#define EFFORT_PER_STEP 16384
#define EFFORT_TO_FREE 8
#define EFFORT_TO_VISIT 64
/* A crawler that has been kept waiting works for about as long, up to this. */
#define STEPS_PER_MS 5
#define WAIT_REPAID_MAX_MS 4
#define SCAN_LOOKAHEAD 8

struct crawler {
    _Atomic uint64_t requested; /* classes */
    _Atomic bool running;

    struct lock lock; /* held for a step; guards the rest */
    uint32_t next_page;
    int64_t stepped_ms; /* about when the last step ended */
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
        if (expiry_mark_of_group(&cache->expiry_marks, group) <= worker->now)
            return true;
    return false;
}

/* ---- A page ---- */

/* For an item that is held. Returns its expiry if it stays. */
static cache_expiry judge(struct cache_worker *worker, uint64_t hash, struct chunk chunk)
{
    struct cache *cache = worker->cache;
    struct item *item = chunk.item;
    cache_expiry expiry = CACHE_NEVER;
    item_lock(&cache->index, hash);
    struct stamps stamps = worker_stamps(worker);
    if (item->linked && item_is_dead(item, worker->now, stamps)) {
        struct worker_counters *counters = &worker->counters[item_class(chunk)];
        counter_add(&counters->crawler_reclaimed, 1);
        counter_add(&counters->expired_unfetched, !item->fetched);
        item_unlink(worker, hash, chunk);
        cache->crawler->freed++;
    } else if (item->linked) {
        if (item_age(item, stamps) > AGE_MAX)
            store_relaxed(&item->stamp, stamps.now - AGE_MAX);
        expiry = load_relaxed(&item->expiry);
    }
    item_unlock(&cache->index, hash);
    return expiry;
}

/* Without its lock, an item can only look dead. A free chunk may too, and cannot be held. */
static bool needs_judging(const struct cache_worker *worker, const struct item *item,
                          cache_expiry expiry, struct stamps stamps)
{
    return expiry <= worker->now || stamp_is_flushed(load_relaxed(&item->stamp), stamps) ||
           item_age(item, stamps) > AGE_MAX;
}

/* Returns the earliest expiry that remains. */
static cache_expiry crawl_slots(struct cache_worker *worker, const struct visit *visit)
{
    struct cache *cache = worker->cache;
    struct stamps stamps = worker_stamps(worker);
    cache_expiry earliest = CACHE_NEVER;
    uint32_t checked = 0;
    for (unsigned slot = 0; slot < visit->slots;) {
        struct hashed_ref suspects[RUN_MAX];
        size_t count = 0;
        for (; slot < visit->slots && count < RUN_MAX; slot++) {
            item_ref ref = ref_of(visit->page, slot);
            struct item *item = worker_item(worker, ref);
            prefetch((char *)item + SCAN_LOOKAHEAD * worker_chunk(worker, ref).size);
            cache_expiry expiry = atomic_load(&item->expiry);
            checked += load_relaxed(&item->refs) > 0;
            if (!needs_judging(worker, item, expiry, stamps)) {
                earliest = MIN(earliest, expiry);
            } else if (item_try_hold(item)) {
                uint64_t hash = index_hash(&cache->index, item_key(item));
                prefetch(likely_bucket(&cache->index, hash));
                suspects[count++] = (struct hashed_ref){hash, ref};
            }
        }
        for (size_t i = 0; i < count; i++) {
            struct chunk chunk = worker_chunk(worker, suspects[i].ref);
            cache_expiry expiry = judge(worker, suspects[i].hash, chunk);
            earliest = MIN(earliest, expiry);
            item_release(worker, chunk);
        }
    }
    counter_add(&worker->counters[visit->class_id].crawler_items_checked, checked);
    cache->crawler->checked[visit->class_id] += checked;
    return earliest;
}

/* Returns the effort. */
static uint64_t crawl_page(struct cache_worker *worker, uint32_t page)
{
    struct cache *cache = worker->cache;
    struct visit visit;
    expiry_marks_clear_page(&cache->expiry_marks, page);
    struct slabs *slabs = &cache->arenas[page_use(&cache->pages, page).arena].slabs;
    if (!slabs_visit(slabs, page, &visit))
        return EFFORT_TO_VISIT;
    uint64_t freed_before = cache->crawler->freed;
    if (visit.class_id != LARGE_CLASS)
        expiry_marks_lower(&cache->expiry_marks, page, crawl_slots(worker, &visit));
    batch_settle(worker);
    slabs_leave(slabs, &visit);
    return EFFORT_TO_VISIT + visit.slots + (cache->crawler->freed - freed_before) * EFFORT_TO_FREE;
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

/* Deals with the next page, or passes over a group that has nothing due. Returns the effort. */
static uint64_t advance(struct cache_worker *worker)
{
    struct crawler *crawler = worker->cache->crawler;
    struct expiry_marks *marks = &worker->cache->expiry_marks;
    uint32_t page = crawler->next_page;
    uint32_t group = page / PAGES_PER_GROUP;
    bool for_marks = crawler->classes == 0;
    if (for_marks && !crawler->sweeping && expiry_mark_of_group(marks, group) > worker->now) {
        crawler->next_page = (group + 1) * PAGES_PER_GROUP;
        return 0;
    }

    bool wanted = for_marks && expiry_mark_of_page(marks, page) <= worker->now;
    if (page <= pages_top(&worker->cache->pages))
        wanted |= crawler->sweeping || (!for_marks && was_requested(worker, page));
    uint64_t effort = wanted ? crawl_page(worker, page) : 0;
    if (++crawler->next_page % PAGES_PER_GROUP == 0)
        expiry_marks_renew_group(marks, group);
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
    crawler->stepped_ms = worker->now_ms + waited_ms;
    for (uint64_t effort = 0; effort < allowance; effort += advance(worker)) {
        if (crawler->next_page / PAGES_PER_GROUP >= group_count(worker->cache)) {
            if (crawler->classes)
                crawler->requested = 0;
            crawler->running = false;
            break;
        }
    }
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
    while (step(worker) && crawler->running && crawler->freed == before)
        continue;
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
