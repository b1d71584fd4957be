#include "cache/crawler.h"

#include "cache/admin.h"
#include "cache/link.h"

#define PAGES_PER_STEP 64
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

static void crawl_page(struct cache_worker *worker, uint32_t page)
{
    struct cache *cache = worker->cache;
    struct visit visit;
    atomic_store(&cache->crawler.page_marks[page], CACHE_NEVER);
    if (!slabs_visit(&cache->slabs, page, &visit))
        return;
    if (visit.class_id != LARGE_CLASS)
        lower(&cache->crawler.page_marks[page], crawl_slots(worker, &visit));
    worker_settle(worker);
    slabs_leave(&cache->slabs, &visit);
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

/* Returns how many pages it visited. */
static unsigned crawl_group(struct cache_worker *worker, uint32_t group)
{
    struct crawler *crawler = &worker->cache->crawler;
    _Atomic cache_expiry *group_mark = &crawler->group_marks[group];
    bool for_marks = crawler->classes == 0;
    if (for_marks && !crawler->sweeping && atomic_load(group_mark) > worker->now)
        return 0;

    unsigned visited = 0;
    atomic_store(group_mark, CACHE_NEVER);
    uint32_t top = atomic_load(&worker->cache->slabs.top);
    for (uint32_t page = group * PAGES_PER_GROUP; page / PAGES_PER_GROUP == group; page++) {
        _Atomic cache_expiry *mark = &crawler->page_marks[page];
        if ((for_marks && atomic_load(mark) <= worker->now) ||
            (page <= top && (crawler->sweeping || (!for_marks && was_requested(worker, page))))) {
            crawl_page(worker, page);
            visited++;
        }
        lower(group_mark, atomic_load(mark));
    }
    return visited;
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
    crawler->next_group = 0;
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

    for (unsigned visited = 0; visited < PAGES_PER_STEP;) {
        if (crawler->next_group >= group_count(worker->cache)) {
            if (crawler->classes)
                crawler->requested = 0;
            crawler->running = false;
            break;
        }
        visited += crawl_group(worker, crawler->next_group++);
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
