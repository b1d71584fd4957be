/* Sizing the index for the items that the memory limit will hold. */
#include "cache/core/index_size.h"

#include "cache/index/stripe.h"

/* A fuller table is slower to search, which pays only where it is a large part of the memory. */
#define LOAD_USUAL 73
#define LOAD_FOR_TINY_ITEMS 81
#define TINY_ITEM_BYTES 112

unsigned index_load_for(uint64_t items, uint64_t bytes)
{
    return bytes < items * TINY_ITEM_BYTES ? LOAD_FOR_TINY_ITEMS : LOAD_USUAL;
}

uint32_t index_size_for(const struct index *index, uint64_t items, unsigned load)
{
    uint64_t rows = items * 100 / load / index_slots(index, 1) + 1;
    return whole_tiles((uint32_t)MIN(rows, index->rows_max));
}

/*
 * Doubles, but not past what a full cache of such items will need: a table that is a power of two
 * would waste up to 5% of the memory.
 */
uint32_t index_size_after(const struct cache *cache, uint32_t rows)
{
    const struct index *index = &cache->index;
    uint64_t items = index_census(index).items;
    size_t in_pages = pages_taken(&cache->pages) * PAGE_COST;
    unsigned load = index_load_for(items, in_pages);
    size_t spent = in_pages + index_bytes_for(index, index_size_for(index, items, load));
    double when_full = (double)items * (double)budget_limit(&cache->budget) / (double)spent;
    uint32_t enough = index_size_for(index, (uint64_t)when_full, load);
    return enough > rows * 5 / 2 ? rows * 2 : MAX(enough, whole_tiles(rows + rows / 16 + 1));
}

/* With eviction off, a larger index can only come out of free pages. */
bool index_size_is_affordable(const struct cache *cache, uint32_t rows)
{
    const struct index *index = &cache->index;
    size_t now = index_bytes(index);
    size_t free = pages_free(&cache->pages) * SLAB_PAGE_SIZE;
    return cache->config.evict || index_bytes_for(index, rows) <= now + free;
}

static bool begin_growing(struct cache_worker *worker, uint32_t number)
{
    struct cache *cache = worker->cache;
    uint32_t rows = stripe_rows(stripe_of(&cache->index, number));
    uint32_t aimed = index_rows(&cache->index);
    if (aimed <= rows) {
        /* First, since every new key of a full stripe comes here, and a census is slow. */
        if (!index_size_is_affordable(cache, rows + TILE_ROWS))
            return false;
        aimed = index_size_after(cache, rows);
        if (aimed <= rows || !index_size_is_affordable(cache, aimed) ||
            !index_aim(&cache->index, aimed))
            return false;
        worker->grew_index = true;
    }
    COUNT(worker, 0, index_rebuilds);
    return stripe_begin_resize(&cache->index, number, aimed);
}

/* A step for each store ends the resize long before the slots that are left can run out. */
NEVER_INLINE bool index_grow_stripe(struct cache_worker *worker, uint64_t hash)
{
    struct index *index = &worker->cache->index;
    const struct stripe *stripe = stripe_of(index, hash);
    uint32_t number = (uint32_t)(stripe - index->stripes);
    while (stripe_is_resizing(stripe) || begin_growing(worker, number)) {
        stripe_continue_resize(index, number);
        if (stripe_items(stripe) < stripe_slots(stripe))
            return true;
    }
    return stripe_items(stripe) < stripe_slots(stripe);
}
