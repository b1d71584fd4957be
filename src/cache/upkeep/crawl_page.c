/* Reading a page's headers without their locks, and judging under its lock each that looks dead. */
#include "cache/upkeep/crawl_page.h"

#include "cache/core/batch.h"
#include "cache/core/link.h"
#include "cache/core/prefetch.h"

#define PAGES_PREFETCHED 16

/* A crawl of one page, with the items that look dead. Those are held, and judged in runs. */
struct page_crawl {
    struct cache_worker *worker;
    struct visit visit;
    struct page_crawled result;
    size_t suspect_count;
    struct hashed_ref suspects[RUN_MAX];
};

static void judge(struct page_crawl *crawl, uint64_t hash, struct chunk chunk)
{
    struct cache_worker *worker = crawl->worker;
    struct cache *cache = worker->cache;
    struct item *item = chunk.item;
    item_lock(&cache->index, hash);
    struct stamps stamps = worker_stamps(worker);
    bool linked = index_contains(&cache->index, hash, chunk.ref);
    if (linked && item_is_dead(item, worker->now, stamps)) {
        struct worker_counters *counters = &worker->counters[item_class(chunk)];
        counter_add(&counters->crawler_reclaimed, 1);
        counter_add(&counters->expired_unfetched, !item->fetched);
        item_unlink(worker, hash, chunk);
        crawl->result.freed++;
    } else if (linked) {
        if (item_age(item, stamps) > AGE_MAX)
            store_relaxed(&item->stamp, stamps.now - AGE_MAX);
        expiry_marks_set_item(&cache->expiry_marks, chunk, load_relaxed(&item->expiry));
    }
    item_unlock(&cache->index, hash);
}

static void judge_suspects(struct page_crawl *crawl)
{
    for (size_t i = 0; i < crawl->suspect_count; i++) {
        struct chunk chunk = worker_chunk(crawl->worker, crawl->suspects[i].ref);
        judge(crawl, crawl->suspects[i].hash, chunk);
        item_release(crawl->worker, chunk);
    }
    crawl->suspect_count = 0;
}

/* A free chunk may look dead too, and cannot be held. */
static void suspect(struct page_crawl *crawl, struct chunk chunk)
{
    const struct cache *cache = crawl->worker->cache;
    if (!item_try_hold(chunk.item))
        return;
    uint64_t hash = index_hash(&cache->index, item_key(chunk.item));
    prefetch_surroundings(cache, chunk.item, hash);
    crawl->suspects[crawl->suspect_count++] = (struct hashed_ref){hash, chunk.ref};
    if (crawl->suspect_count == RUN_MAX)
        judge_suspects(crawl);
}

/* The first slot that starts at or after one of a page's segments. */
static unsigned first_slot(size_t chunk_size, unsigned segment)
{
    return (unsigned)((segment * SEGMENT_SIZE + chunk_size - 1) / chunk_size);
}

/* Needs no visit: a page that has changed its class only wastes the fetches. */
static void fetch_segment(const struct pages *pages, uint32_t page, unsigned segment)
{
    size_t size = page_use(pages, page).chunk_size;
    if (size == 0)
        return;
    for (size_t offset = first_slot(size, segment) * size; offset < (segment + 1) * SEGMENT_SIZE;
         offset += size)
        prefetch(page_memory(pages, page) + offset + offsetof(struct item, expiry));
}

/* Returns the earliest expiry of the items that do not look dead. */
static cache_expiry read_segment(struct page_crawl *crawl, unsigned segment)
{
    const struct cache_worker *worker = crawl->worker;
    struct stamps stamps = worker_stamps(worker);
    cache_expiry earliest = CACHE_NEVER;
    size_t size = worker->cache->pages.classes.chunk_size[crawl->visit.class_id];
    unsigned end = MIN(first_slot(size, segment + 1), crawl->visit.slots);
    for (unsigned slot = first_slot(size, segment); slot < end; slot++) {
        struct chunk chunk = worker_chunk(worker, ref_of(crawl->visit.page, slot));
        const struct item *item = chunk.item;
        cache_expiry expiry = atomic_load(&item->expiry);
        crawl->result.chunks++;
        crawl->result.checked += load_relaxed(&item->refs) > 0;
        if (expiry <= worker->now || stamp_is_flushed(load_relaxed(&item->stamp), stamps) ||
            item_age(item, stamps) > AGE_MAX)
            suspect(crawl, chunk);
        else
            earliest = MIN(earliest, expiry);
    }
    return earliest;
}

static void read_segments(struct page_crawl *crawl, uint64_t segments)
{
    const struct pages *pages = &crawl->worker->cache->pages;
    struct expiry_marks *marks = &crawl->worker->cache->expiry_marks;
    fetch_segment(pages, crawl->visit.page, (unsigned)__builtin_ctzll(segments));
    while (segments) {
        unsigned segment = bit_pop(&segments);
        if (segments)
            fetch_segment(pages, crawl->visit.page, (unsigned)__builtin_ctzll(segments));
        expiry_marks_lower(marks, crawl->visit.page * SEGMENTS_PER_PAGE + segment,
                           read_segment(crawl, segment));
    }
    judge_suspects(crawl);
}

struct page_crawled crawl_page(struct cache_worker *worker, uint32_t page, bool whole)
{
    struct cache *cache = worker->cache;
    struct expiry_marks *marks = &cache->expiry_marks;
    /* First, so that an item which the visit does not see will mark its segment again. */
    uint64_t segments = 0;
    for (unsigned segment = 0; segment < SEGMENTS_PER_PAGE; segment++) {
        uint32_t number = page * SEGMENTS_PER_PAGE + segment;
        if (whole || expiry_mark(marks, MARK_SEGMENT, number) <= worker->now) {
            expiry_marks_clear(marks, number);
            segments |= bit(segment);
        }
    }

    struct page_crawl crawl;
    crawl.worker = worker;
    crawl.result = (struct page_crawled){0};
    crawl.suspect_count = 0;
    if (segments && page <= pages_top(&cache->pages)) {
        struct slabs *slabs = &cache->arenas[page_use(&cache->pages, page).arena].slabs;
        if (slabs_visit(slabs, page, &crawl.visit)) {
            crawl.result.class_id = crawl.visit.class_id;
            if (crawl.visit.class_id != LARGE_CLASS)
                read_segments(&crawl, segments);
            batch_settle(worker);
            slabs_leave(slabs, &crawl.visit);
        }
    }
    expiry_marks_renew(marks, MARK_PAGE, page);
    counter_add(&worker->counters[crawl.result.class_id].crawler_items_checked,
                crawl.result.checked);
    return crawl.result;
}

static void fetch_due_segment(const struct cache_worker *worker, uint32_t page)
{
    const struct cache *cache = worker->cache;
    for (unsigned segment = 0; segment < SEGMENTS_PER_PAGE; segment++) {
        uint32_t number = page * SEGMENTS_PER_PAGE + segment;
        if (expiry_mark(&cache->expiry_marks, MARK_SEGMENT, number) <= worker->now) {
            fetch_segment(&cache->pages, page, segment);
            return;
        }
    }
}

void crawl_prefetch(const struct cache_worker *worker, uint32_t first, uint32_t end)
{
    const struct cache *cache = worker->cache;
    const _Atomic cache_expiry *segments = expiry_marks_of(&cache->expiry_marks, MARK_SEGMENT);
    uint32_t due[PAGES_PREFETCHED];
    size_t count = 0;
    end = MIN(end, pages_limit(&cache->pages) + 1);
    for (uint32_t page = first; page < end && count < PAGES_PREFETCHED; page++) {
        if (expiry_mark(&cache->expiry_marks, MARK_PAGE, page) > worker->now)
            continue;
        due[count++] = page;
        prefetch((const void *)&segments[(size_t)page * SEGMENTS_PER_PAGE]);
        prefetch((const void *)&segments[(page + (size_t)1) * SEGMENTS_PER_PAGE - 1]);
        prefetch_to_write(&cache->pages.table[page]);
    }
    for (size_t i = 0; i < count; i++)
        fetch_due_segment(worker, due[i]);
}
