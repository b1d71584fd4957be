/*
 * Checking that the index, the queues, the pages and the counters all tell the same story. It is
 * the one reader of every part's own fields.
 */
#include "cache/admin.h"
#include "cache/core/worker.h"

#define REQUIRE(condition, complaint) \
    do {                              \
        if (!(condition))             \
            return complaint;         \
    } while (0)

struct tally {
    uint64_t items, bytes, temp_bytes, stubs;
    uint64_t pieces; /* of the items in pages, linked or only held */
};

static bool is_marked(const struct expiry_marks *marks, const struct item *item)
{
    uint32_t segment = segment_of(marks, item);
    uint32_t page = segment / SEGMENTS_PER_PAGE;
    return item->expiry >= expiry_mark(marks, MARK_SEGMENT, segment) &&
           item->expiry >= expiry_mark(marks, MARK_PAGE, page) &&
           item->expiry >= expiry_mark(marks, MARK_GROUP, page / PAGES_PER_GROUP);
}

static const char *check_index(const struct cache *cache, struct tally *tally)
{
    const struct index *index = &cache->index;
    for (uint32_t stripe = 0; stripe < index->stripe_count; stripe++) {
        uint32_t items = 0;
        REQUIRE((index->stripes[stripe].lock.state & LOCK_FLAGS) == 0, "an item lock is held");
        REQUIRE(index->stripes[stripe].more_rows <= index->rows_backed,
                "a stripe is beyond the index");
        for (uint32_t row = 0; row < index->stripes[stripe].more_rows; row++) {
            const struct bucket *bucket = bucket_at(index, stripe, row);
            for (unsigned used = bucket_match(bucket, FREE_TAG) ^ BUCKET_ALL_SLOTS; used; items++) {
                item_ref ref = bucket->refs[slot_pop(&used)];
                const struct item *item = item_at(&cache->pages, ref);
                struct cache_key key = {item_key(item), .hash = index_hash(index, item_key(item))};
                REQUIRE(item->refs > 0, "the index has an item that is free");
                REQUIRE(index_find(index, &key).ref == ref, "an item cannot be found by its key");
                REQUIRE(is_marked(&cache->expiry_marks, item), "an item expires before its marks");
                REQUIRE(item->queue != CACHE_TEMP || item->expiry != CACHE_NEVER,
                        "an item in TEMP never expires");
                tally->bytes += item_size(item);
                tally->stubs += item_is_stub(item);
                if (item->queue == CACHE_TEMP)
                    tally->temp_bytes += MAX(item_size(item), chunk_at(&cache->pages, ref).size);
            }
        }
        REQUIRE(items == index->stripes[stripe].items, "a stripe's count is wrong");
        tally->items += items;
    }
    return NULL;
}

static const char *check_queue(const struct cache *cache, const struct lru *lru,
                               enum cache_queue id)
{
    const struct queue *queue = &lru->queues[id];
    uint64_t items = 0;
    uint64_t weight = 0;
    item_ref older = NO_ITEM;
    for (item_ref ref = queue->tail; ref; items++) {
        struct chunk chunk = chunk_at(&cache->pages, ref);
        const struct item *item = chunk.item;
        REQUIRE(item->older == older, "a queue's links disagree");
        REQUIRE(index_contains(&cache->index, index_hash(&cache->index, item_key(item)), ref),
                "a queue has an unlinked item");
        REQUIRE(item->queue == id && item_class(chunk) == lru->class_id &&
                    chunk.arena == lru->arena,
                "an item is in the wrong queue");
        weight += queue_weight_of(lru->class_id, item);
        older = ref;
        ref = item->newer;
    }
    REQUIRE(queue->head == older, "a queue's head is wrong");
    REQUIRE(queue->items == items && queue->weight == weight, "a queue's count is wrong");
    return NULL;
}

static const char *check_chunks(const struct pages *pages, uint32_t number, struct tally *tally)
{
    unsigned used = 0;
    for (unsigned slot = 0; slot < pages->table[number].carved; slot++) {
        const struct item *item = item_at(pages, ref_of(number, slot));
        REQUIRE((item->refs == 0) == (item->older == ITEM_SLABBED), "a chunk has leaked");
        if (item->refs == 0)
            continue;
        used++;
        size_t pieces = 0;
        for (item_ref piece = item_first_piece(item); piece; piece = piece_at(pages, piece)->next) {
            REQUIRE(page_use(pages, page_of(piece)).class_id == LARGE_CLASS &&
                        (pages->table[page_of(piece)].free >> slot_of(piece) & 1),
                    "an item has a piece that is free");
            pieces++;
        }
        REQUIRE(pieces == pieces_for(item_value_length(item) - item_inline_length(item)),
                "a chain has the wrong length");
        tally->pieces += pieces;
    }
    REQUIRE(used == pages->table[number].used, "a page's count is wrong");
    return NULL;
}

static const char *check_slabs(const struct slabs *slabs)
{
    const struct pages *pages = slabs->pages;
    uint32_t counts[CACHE_CLASSES] = {0};
    uint32_t available[CACHE_CLASSES] = {0};
    for (uint32_t number = 1; number <= pages->top; number++) {
        struct page_use use = page_use(pages, number);
        if (use.class_id == 0 || use.arena != slabs->arena)
            continue;
        counts[use.class_id]++;
        if (number <= pages->limit)
            available[use.class_id] +=
                (unsigned)pages->classes.per_page[use.class_id] - pages->table[number].used;
    }
    for (unsigned class_id = 1; class_id < CACHE_CLASSES; class_id++)
        REQUIRE(counts[class_id] == slabs_pages_of(slabs, class_id) &&
                    available[class_id] == slabs_available(slabs, class_id),
                "a class's count of pages or chunks is wrong");
    return NULL;
}

static const char *check_pages(const struct pages *pages, struct tally *tally)
{
    uint64_t pieces = 0;
    uint32_t pooled = 0;
    for (uint32_t number = 1; number <= pages->top; number++) {
        const struct page *page = &pages->table[number];
        unsigned class_id = page_use(pages, number).class_id;
        REQUIRE(page->visitors == 0 && !page->draining, "a page is still being visited");
        REQUIRE(page->taken == (class_id != 0), "a page is in no class, and not in the pool");
        pooled += class_id == 0 && number <= pages->limit;
        const char *complaint =
            class_id && class_id != LARGE_CLASS ? check_chunks(pages, number, tally) : NULL;
        REQUIRE(!complaint, complaint);
        pieces += class_id == LARGE_CLASS ? page->used : 0;
    }
    REQUIRE(pieces == tally->pieces, "a piece has leaked");
    REQUIRE(pooled == pages->pool.length, "a free page has leaked");
    return NULL;
}

static const char *check_arena(const struct cache *cache, const struct arena *arena,
                               uint64_t *queued)
{
    for (const struct lru *lru = arena->lrus; lru < arena->lrus + CACHE_CLASSES; lru++) {
        for (enum cache_queue queue = 0; queue < CACHE_QUEUES; queue++) {
            const char *complaint = check_queue(cache, lru, queue);
            REQUIRE(!complaint, complaint);
            *queued += lru->queues[queue].items;
        }
    }
    return check_slabs(&arena->slabs);
}

static uint64_t places_held(const struct cache *cache)
{
    struct flash_stats stats = {0};
    if (cache->tier.flash)
        flash_stats(cache->tier.flash, &stats);
    return stats.objects_used + stats.orphans;
}

const char *cache_check(struct cache *cache)
{
    struct tally tally = {0};
    const char *complaint = check_index(cache, &tally);
    uint64_t queued = 0;
    FOR_EACH_ARENA(arena, cache)
        complaint = complaint ? complaint : check_arena(cache, arena, &queued);
    REQUIRE(!complaint, complaint);
    REQUIRE(queued == tally.items, "the queues and the index hold different numbers of items");

    REQUIRE(places_held(cache) == tally.stubs, "a place on flash has leaked");

    int64_t temp_bytes = cache->temp_bytes;
    FOR_EACH_ARENA(arena, cache)
        temp_bytes += arena->temp_unpublished;
    uint64_t items = 0;
    uint64_t bytes = 0;
    FOR_EACH_WORKER(worker, cache) {
        for (unsigned class_id = 0; class_id < CACHE_CLASSES; class_id++) {
            items += worker->counters[class_id].items;
            bytes += worker->counters[class_id].bytes;
        }
    }
    REQUIRE(items == tally.items && bytes == tally.bytes &&
                (uint64_t)temp_bytes == tally.temp_bytes,
            "the counts of items or bytes are wrong");
    return check_pages(&cache->pages, &tally);
}
