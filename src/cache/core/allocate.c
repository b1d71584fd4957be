/* Filling and emptying a worker's magazines. */
#include "cache/core/allocate.h"

/* With fewer pages than this for each class, classes share rather than hold a page each. */
#define PAGES_PER_CLASS_MIN 4

NEVER_INLINE unsigned class_when_absent(const struct cache_worker *worker, unsigned arena,
                                        unsigned class_id)
{
    const struct pages *pages = &worker->cache->pages;
    const struct slabs *slabs = &worker->cache->arenas[arena].slabs;
    uint64_t present = slabs_present(slabs) & ~bit(LARGE_CLASS);
    uint64_t larger = present & ~(bit(class_id) - 1);
    if (!larger)
        return class_id;
    unsigned next = bit_pop(&larger);
    size_t size = pages->classes.chunk_size[class_id], next_size = pages->classes.chunk_size[next];
    unsigned arenas = worker->cache->settings.arenas_in_use;
    /* Every arena would leave half of a new page unused. Until it wastes as much, sharing is less.
     */
    if (arenas > 1 && slabs_pages_of(slabs, next) * (next_size - size) < next_size / 2)
        return next;
    bool crowded = (unsigned)__builtin_popcountll(present) * PAGES_PER_CLASS_MIN >=
                   pages_limit(pages) / arenas;
    return crowded && next_size <= size * 3 / 2 ? next : class_id;
}

/* A guess at how many more chunks the batch will use: what was expected, or as many again. */
static size_t chunks_wanted(const struct cache_worker *worker, unsigned arena, unsigned class_id)
{
    const struct class_stock *stock = &worker->stock[arena].by_class[class_id];
    uint32_t wanted = MAX(stock->expected, 2 * stock->used) - stock->used;
    return MIN(MAX(wanted, 1), RUN_MAX);
}

NEVER_INLINE bool magazine_refill(struct cache_worker *worker, unsigned arena, unsigned class_id)
{
    struct magazine *magazine = magazine_of(worker, arena, class_id);
    slabs_take(&worker->cache->arenas[arena].slabs, class_id, magazine,
               chunks_wanted(worker, arena, class_id));
    COUNT(worker, class_id, slabs_locks);
    return magazine->count > 0;
}

void magazine_refill_from(struct cache_worker *worker, unsigned arena, unsigned class_id,
                          uint32_t page)
{
    slabs_adopt(&worker->cache->arenas[arena].slabs, class_id, page,
                magazine_of(worker, arena, class_id), chunks_wanted(worker, arena, class_id));
    COUNT(worker, class_id, slabs_locks);
}

void deallocate(struct cache_worker *worker, struct chunk chunk)
{
    struct cache *cache = worker->cache;
    /* A closed page is being emptied, so its chunks must not be used again. */
    if (unlikely(page_of(chunk.ref) > pages_limit(&cache->pages)))
        slabs_give_one(&cache->arenas[chunk.arena].slabs, chunk.ref);
    else
        magazine_push(magazine_of(worker, chunk.arena, chunk.class_id), &cache->pages, chunk);
}

NEVER_INLINE void deallocate_pieces(struct cache_worker *worker, item_ref first)
{
    while (first) {
        struct chunk piece = worker_chunk(worker, first);
        first = piece_at(&worker->cache->pages, first)->next;
        deallocate(worker, piece);
    }
}

NEVER_INLINE void magazines_return(struct cache_worker *worker)
{
    while (worker->stocked_arenas) {
        unsigned arena = bit_pop(&worker->stocked_arenas);
        while (worker->stock[arena].classes) {
            unsigned class_id = bit_pop(&worker->stock[arena].classes);
            struct class_stock *stock = &worker->stock[arena].by_class[class_id];
            if (stock->magazine.count > 0) {
                slabs_give(&worker->cache->arenas[arena].slabs, &stock->magazine);
                COUNT(worker, class_id, slabs_locks);
            }
            if (stock->used > 0)
                stock->expected = stock->used;
            stock->used = 0;
        }
    }
}
