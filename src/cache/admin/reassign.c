/* Moving one page to another class, on an operator's request. */
#include "cache/admin.h"
#include "cache/core/batch.h"
#include "cache/upkeep/mover.h"
#include "cache/upkeep/tail.h"

static uint64_t pages_of(const struct cache *cache, unsigned class_id)
{
    uint64_t pages = 0;
    FOR_EACH_ARENA(arena, cache)
        pages += slabs_pages_of(&arena->slabs, class_id);
    return pages;
}

static unsigned largest_class(const struct cache *cache, int64_t except)
{
    unsigned largest = 0;
    for (unsigned id = 1; id < CACHE_CLASSES; id++)
        if (id != except && pages_of(cache, id) > pages_of(cache, largest))
            largest = id;
    return largest;
}

static struct arena *richest_in(const struct cache *cache, unsigned class_id)
{
    struct arena *richest = cache->arenas;
    FOR_EACH_ARENA(arena, cache)
        if (slabs_pages_of(&arena->slabs, class_id) > slabs_pages_of(&richest->slabs, class_id))
            richest = arena;
    return richest;
}

/* Evicts from a class until a page of it can be freed, and frees it. */
static bool give_up_page(struct cache_worker *worker, struct arena *arena, unsigned class_id)
{
    struct cache *cache = worker->cache;
    struct victim victim = {.lru = &arena->lrus[class_id]};
    unsigned per_page = cache->pages.classes.per_page[class_id];
    const struct magazine *magazine = magazine_of(worker, arena_id(arena), class_id);
    for (size_t holes;
         (holes = magazine->count + slabs_available(&arena->slabs, class_id)) < per_page;)
        if (!cache->config.evict || !tail_evict(worker, victim, per_page - holes))
            return false;

    uint32_t page = mover_compact(worker, arena, class_id, per_page);
    if (page != NO_PAGE)
        pages_give(&cache->pages, page);
    return page != NO_PAGE;
}

enum cache_reassign_status cache_reassign(struct cache_worker *worker, int64_t source,
                                          int64_t destination)
{
    const struct cache *cache = worker->cache;
    const uint16_t *sizes = cache->pages.classes.chunk_size;
    if (source == destination)
        return CACHE_REASSIGN_SAME;
    if (source < -1 || source >= CACHE_CLASSES || (source >= 0 && sizes[source] == 0) ||
        destination < 0 || destination >= CACHE_CLASSES || (destination && !sizes[destination]))
        return CACHE_REASSIGN_BAD_CLASS;

    unsigned from = source < 0 ? largest_class(cache, destination) : (unsigned)source;
    if (pages_of(cache, from) < 2)
        return CACHE_REASSIGN_NO_SPARE;
    if (!give_up_page(worker, richest_in(cache, from), from))
        return CACHE_REASSIGN_BUSY;
    if (destination != 0)
        slabs_assign_page(&worker->home->slabs, (unsigned)destination);
    return CACHE_REASSIGN_OK;
}
