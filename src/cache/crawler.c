#include "cache/crawler.h"

#include "cache/admin.h"
#include "cache/link.h"

/* Effort, in chunks looked at. A step is about 0.2 ms, since a worker may share the core. */
#define EFFORT_PER_STEP 16384
#define EFFORT_TO_FREE 8
#define EFFORT_TO_VISIT 64
/* A crawler that has been kept waiting works for about as long, up to this. */
#define STEPS_PER_MS 5
#define WAIT_REPAID_MAX_MS 4
#define SCAN_LOOKAHEAD 8

/* ---- Marks ---- */

bool crawler_init(struct crawler *crawler, uint32_t page_reach)
{
    size_t groups = page_reach / PAGES_PER_GROUP + 1;
    if (!region_reserve(&crawler->page_memory, groups * PAGES_PER_GROUP * sizeof(cache_expiry)) ||
        !region_reserve(&crawler->group_memory, groups * sizeof(cache_expiry)))
        return false;
    crawler->page_marks = (_Atomic cache_expiry *)crawler->page_memory.base;
    crawler->group_marks = (_Atomic cache_expiry *)crawler->group_memory.base;
    return true;
}

void crawler_destroy(struct crawler *crawler)
{
    region_destroy(&crawler->page_memory);
    region_destroy(&crawler->group_memory);
}

static bool extend_marks(struct region *memory, _Atomic cache_expiry *marks, size_t count)
{
    size_t next = memory->size / sizeof *marks;
    if (count > next && !region_resize(memory, count * sizeof *marks))
        return false;
    for (; next < count; next++)
        atomic_store(&marks[next], CACHE_NEVER);
    return true;
}

bool crawler_cover(struct crawler *crawler, uint32_t page)
{
    size_t groups = page / PAGES_PER_GROUP + 1;
    return extend_marks(&crawler->page_memory, crawler->page_marks, groups * PAGES_PER_GROUP) &&
           extend_marks(&crawler->group_memory, crawler->group_marks, groups);
}

static void lower(_Atomic cache_expiry *mark, cache_expiry expiry)
{
    cache_expiry seen = atomic_load(mark);
    while (expiry < seen && !atomic_compare_exchange_weak(mark, &seen, expiry))
        continue;
}

NEVER_INLINE void crawler_lower_marks(struct crawler *crawler, uint32_t page, cache_expiry expiry)
{
    lower(&crawler->page_marks[page], expiry);
    lower(&crawler->group_marks[page / PAGES_PER_GROUP], expiry);
}

static uint32_t group_count(const struct cache *cache)
{
    return atomic_load(&cache->slabs.top) / PAGES_PER_GROUP + 1;
}

bool crawler_is_due(const struct cache_worker *worker)
{
    const struct cache *cache = worker->cache;
    const struct crawler *crawler = &cache->crawler;
    if (crawler->running || crawler->requested || crawler->eras_seen != cache->timeline.eras)
        return true;
    if (!worker->tuning.crawler)
        return false;
    if (crawler->flushes_seen != cache->timeline.flushes)
        return true;
    for (uint32_t group = group_count(cache); group-- > 0;)
        if (load_relaxed(&crawler->group_marks[group]) <= worker->now)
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
    struct epoch epoch = timeline_epoch(&cache->timeline);
    if (item->linked && item_liveness(worker, item, epoch) != CACHE_LOOKUP_FOUND) {
        struct worker_counters *counters = &worker->counters[item_class(chunk)];
        counter_add(&counters->crawler_reclaimed, 1);
        counter_add(&counters->expired_unfetched, !item->fetched);
        item_unlink(worker, hash, chunk);
        cache->crawler.freed++;
    } else if (item->linked) {
        if (item_age(item, epoch) > AGE_MAX)
            store_relaxed(&item->stamp, epoch.stamp - AGE_MAX);
        expiry = load_relaxed(&item->expiry);
    }
    item_unlock(&cache->index, hash);
    return expiry;
}

/* Without its lock, an item can only look dead. A free chunk may too, and cannot be held. */
static bool needs_judging(const struct cache_worker *worker, const struct item *item,
                          cache_expiry expiry, struct epoch epoch)
{
    return expiry <= worker->now || item_is_flushed(item, epoch) || item_age(item, epoch) > AGE_MAX;
}

/* Returns the earliest expiry that remains. */
static cache_expiry crawl_slots(struct cache_worker *worker, const struct visit *visit)
{
    struct cache *cache = worker->cache;
    struct epoch epoch = timeline_epoch(&cache->timeline);
    cache_expiry earliest = CACHE_NEVER;
    uint32_t checked = 0;
    for (unsigned slot = 0; slot < visit->slots;) {
        struct sighting suspects[RUN_MAX];
        size_t count = 0;
        for (; slot < visit->slots && count < RUN_MAX; slot++) {
            item_ref ref = ref_of(visit->page, slot);
            struct item *item = worker_item(worker, ref);
            prefetch((char *)item + SCAN_LOOKAHEAD * chunk_size(&cache->slabs, ref));
            cache_expiry expiry = atomic_load(&item->expiry);
            checked += load_relaxed(&item->refs) > 0;
            if (!needs_judging(worker, item, expiry, epoch)) {
                earliest = MIN(earliest, expiry);
            } else if (item_try_hold(item)) {
                uint64_t hash = index_hash(&cache->index, item_key(item));
                prefetch(likely_bucket(&cache->index, hash));
                suspects[count++] = (struct sighting){hash, ref};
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
    cache->crawler.checked[visit->class_id] += checked;
    return earliest;
}

/* Returns the effort. */
static uint64_t crawl_page(struct cache_worker *worker, uint32_t page)
{
    struct cache *cache = worker->cache;
    struct visit visit;
    atomic_store(&cache->crawler.page_marks[page], CACHE_NEVER);
    if (!slabs_visit(&cache->slabs, page, &visit))
        return EFFORT_TO_VISIT;
    uint64_t freed_before = cache->crawler.freed;
    if (visit.class_id != LARGE_CLASS)
        lower(&cache->crawler.page_marks[page], crawl_slots(worker, &visit));
    worker_settle(worker);
    slabs_leave(&cache->slabs, &visit);
    return EFFORT_TO_VISIT + visit.slots + (cache->crawler.freed - freed_before) * EFFORT_TO_FREE;
}

/* ---- A crawl, under the crawler's lock ---- */

static bool was_requested(const struct cache_worker *worker, uint32_t page)
{
    const struct crawler *crawler = &worker->cache->crawler;
    unsigned class_id = load_relaxed(&worker->cache->slabs.class_of[page]);
    uint32_t quota = worker->tuning.crawler_tocrawl;
    /* The items of LARGE_CLASS have their headers in the chunks of every other. */
    return (crawler->classes & (class_bit(class_id) | class_bit(LARGE_CLASS))) &&
           (quota == 0 || crawler->checked[class_id] < quota);
}

static void renew_group_mark(struct crawler *crawler, uint32_t group)
{
    atomic_store(&crawler->group_marks[group], CACHE_NEVER);
    for (uint32_t page = group * PAGES_PER_GROUP; page / PAGES_PER_GROUP == group; page++)
        lower(&crawler->group_marks[group], atomic_load(&crawler->page_marks[page]));
}

/* Deals with the next page, or passes over a group that has nothing due. Returns the effort. */
static uint64_t advance(struct cache_worker *worker)
{
    struct crawler *crawler = &worker->cache->crawler;
    uint32_t page = crawler->next_page;
    uint32_t group = page / PAGES_PER_GROUP;
    bool for_marks = crawler->classes == 0;
    if (for_marks && !crawler->sweeping &&
        atomic_load(&crawler->group_marks[group]) > worker->now) {
        crawler->next_page = (group + 1) * PAGES_PER_GROUP;
        return 0;
    }

    bool wanted = for_marks && atomic_load(&crawler->page_marks[page]) <= worker->now;
    if (page <= atomic_load(&worker->cache->slabs.top))
        wanted |= crawler->sweeping || (!for_marks && was_requested(worker, page));
    uint64_t effort = wanted ? crawl_page(worker, page) : 0;
    if (++crawler->next_page % PAGES_PER_GROUP == 0)
        renew_group_mark(crawler, group);
    return effort;
}

static void begin_crawl(struct cache_worker *worker)
{
    struct crawler *crawler = &worker->cache->crawler;
    const struct timeline *timeline = &worker->cache->timeline;
    uint32_t flushes = timeline->flushes;
    uint32_t eras = timeline->eras;
    crawler->sweeping = flushes != crawler->flushes_seen || eras != crawler->eras_seen;
    crawler->flushes_seen = flushes;
    crawler->eras_seen = eras;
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
    struct crawler *crawler = &worker->cache->crawler;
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

bool cache_step_crawler(struct cache_worker *worker)
{
    struct crawler *crawler = &worker->cache->crawler;
    lock_take(&crawler->lock, RANK_TASK);
    cache_batch_begin(worker);
    bool worked = step(worker);
    cache_batch_end(worker);
    lock_release(&crawler->lock, RANK_TASK);
    return worked;
}

bool crawler_help(struct cache_worker *worker)
{
    struct crawler *crawler = &worker->cache->crawler;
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
    const struct crawler *crawler = &worker->cache->crawler;
    cache_step_crawler(worker);
    return crawler->running || crawler->requested ? worker->tuning.crawler_sleep_us
                                                  : BACKGROUND_UNTIL_WOKEN;
}

bool cache_request_crawl(struct cache *cache, uint64_t classes)
{
    uint64_t none = 0;
    if (!atomic_compare_exchange_strong(&cache->crawler.requested, &none, classes))
        return false;
    background_wake(&cache->crawler_thread);
    return true;
}
