/* Checking that the index, the queues, the pages and the counters all tell the same story. */
#include "cache/admin.h"
#include "cache/crawler.h"

#define REQUIRE(condition, complaint) \
    do {                              \
        if (!(condition))             \
            return complaint;         \
    } while (0)

struct tally {
    uint64_t items, bytes, temp_bytes;
    uint64_t pieces; /* of the items in pages, linked or only held */
};

static const char *check_index(const struct cache *cache, struct tally *tally)
{
    const struct index *index = &cache->index;
    for (uint32_t stripe = 0; stripe < index->stripe_count; stripe++) {
        uint32_t items = 0;
        REQUIRE(index->stripes[stripe].lock.state == LOCK_FREE, "an item lock is held");
        REQUIRE(index->stripes[stripe].rows <= index->rows_backed, "a stripe is beyond the index");
        for (uint32_t row = 0; row < index->stripes[stripe].rows; row++) {
            const struct bucket *bucket = bucket_at(index, stripe, row);
            for (unsigned used = bucket_match(bucket, FREE_TAG) ^ BUCKET_ALL_SLOTS; used; items++) {
                item_ref ref = bucket->refs[slot_pop(&used)];
                const struct item *item = item_at(&cache->slabs, ref);
                struct cache_key key = {item_key(item), index_hash(index, item_key(item))};
                REQUIRE(item->linked && item->refs > 0, "the index has an unlinked item");
                REQUIRE(index_find(index, &key).ref == ref, "an item cannot be found by its key");
                REQUIRE(item->expiry >= cache->crawler.page_marks[page_of(ref)] &&
                            item->expiry >=
                                cache->crawler.group_marks[page_of(ref) / PAGES_PER_GROUP],
                        "an item expires before its page's mark");
                REQUIRE(item->queue != CACHE_TEMP || item->expiry != CACHE_NEVER,
                        "an item in TEMP never expires");
                tally->bytes += item_size(item);
                if (item->queue == CACHE_TEMP)
                    tally->temp_bytes += MAX(item_size(item), chunk_size(&cache->slabs, ref));
            }
        }
        REQUIRE(items == index->stripes[stripe].items, "a stripe's count is wrong");
        tally->items += items;
    }
    return NULL;
}

static const char *check_queue(const struct cache *cache, unsigned class_id, enum cache_queue id)
{
    const struct queue *queue = &cache->lrus[class_id].queues[id];
    uint64_t items = 0;
    uint64_t weight = 0;
    item_ref older = NO_ITEM;
    for (item_ref ref = queue->tail; ref; items++) {
        const struct item *item = item_at(&cache->slabs, ref);
        REQUIRE(item->older == older, "a queue's links disagree");
        REQUIRE(item->linked, "a queue has an unlinked item");
        REQUIRE(item->queue == id && item_class(chunk_at(&cache->slabs, ref)) == class_id,
                "an item is in the wrong queue");
        weight += queue_weight_of(class_id, item);
        older = ref;
        ref = item->newer;
    }
    REQUIRE(queue->head == older, "a queue's head is wrong");
    REQUIRE(queue->items == items && queue->weight == weight, "a queue's count is wrong");
    return NULL;
}

static const char *check_chunks(const struct slabs *slabs, uint32_t number, struct tally *tally)
{
    unsigned used = 0;
    for (unsigned slot = 0; slot < slabs->pages[number].carved; slot++) {
        const struct item *item = item_at(slabs, ref_of(number, slot));
        REQUIRE((item->refs == 0) == (item->older == ITEM_SLABBED), "a chunk has leaked");
        if (item->refs == 0)
            continue;
        used++;
        size_t pieces = 0;
        for (item_ref piece = item_first_piece(item); piece; piece = piece_at(slabs, piece)->next) {
            REQUIRE(chunk_class(slabs, piece) == LARGE_CLASS &&
                        (slabs->pages[page_of(piece)].free >> slot_of(piece) & 1),
                    "an item has a piece that is free");
            pieces++;
        }
        REQUIRE(pieces == pieces_for(item_value_length(item) - item->inline_length),
                "a chain has the wrong length");
        tally->pieces += pieces;
    }
    REQUIRE(used == slabs->pages[number].used, "a page's count is wrong");
    return NULL;
}

static const char *check_pages(const struct slabs *slabs, struct tally *tally)
{
    struct slab_class found[CACHE_CLASSES] = {0};
    uint64_t pieces = 0;
    for (uint32_t number = 1; number <= MAX(slabs->top, slabs->limit); number++) {
        const struct page *page = &slabs->pages[number];
        unsigned class_id = slabs->class_of[number];
        REQUIRE(page->visitors == 0 && !page->draining, "a page is still being visited");
        if (class_id != 0 || number <= slabs->limit)
            found[class_id].pages++;
        if (class_id != 0 && number <= slabs->limit)
            found[class_id].available += (unsigned)slabs->classes.per_page[class_id] - page->used;
        const char *complaint =
            class_id && class_id != LARGE_CLASS ? check_chunks(slabs, number, tally) : NULL;
        REQUIRE(!complaint, complaint);
        pieces += class_id == LARGE_CLASS ? page->used : 0;
    }
    REQUIRE(pieces == tally->pieces, "a piece has leaked");
    REQUIRE(found[0].pages == slabs->free_list.length, "a free page has leaked");
    for (unsigned class_id = 1; class_id < CACHE_CLASSES; class_id++)
        REQUIRE(found[class_id].pages == slabs->by_class[class_id].pages &&
                    found[class_id].available == slabs->by_class[class_id].available,
                "a class's count of pages or chunks is wrong");
    return NULL;
}

const char *cache_check(struct cache *cache)
{
    struct tally tally = {0};
    const char *complaint = check_index(cache, &tally);
    uint64_t queued = 0;
    uint64_t items = 0;
    uint64_t bytes = 0;
    for (unsigned class_id = 0; class_id < CACHE_CLASSES; class_id++) {
        for (enum cache_queue queue = 0; queue < CACHE_QUEUES && !complaint; queue++) {
            complaint = check_queue(cache, class_id, queue);
            queued += cache->lrus[class_id].queues[queue].items;
        }
        for (const struct cache_worker *worker = cache->workers; worker; worker = worker->next) {
            items += worker->counters[class_id].items;
            bytes += worker->counters[class_id].bytes;
        }
    }
    REQUIRE(!complaint, complaint);
    REQUIRE(queued == tally.items, "the queues and the index hold different numbers of items");
    REQUIRE(items == tally.items && bytes == tally.bytes && cache->temp_bytes == tally.temp_bytes,
            "the counts of items or bytes are wrong");
    return check_pages(&cache->slabs, &tally);
}
