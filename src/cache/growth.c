#include "cache/growth.h"

#include "cache/budget.h"

/* Loads, in hundredths of the slots. */
#define LOAD_MAINTAINER_GROWS 80 /* of the table; while memory is half empty, of any stripe */
#define LOAD_WHEN_FULL 72
#define LOAD_SHRINKS 45

#define STRIPES_PER_STEP 16

struct census {
    uint64_t items;
    uint64_t fullest; /* the items of one stripe */
};

static struct census take_census(const struct index *index)
{
    struct census census = {0};
    for (uint32_t stripe = 0; stripe < index->stripe_count; stripe++) {
        uint32_t items = load_relaxed(&index->stripes[stripe].items);
        census.items += items;
        census.fullest = MAX(census.fullest, items);
    }
    return census;
}

static uint64_t slots_in(const struct index *index, uint32_t rows)
{
    return (uint64_t)rows * index->stripe_count * BUCKET_SLOTS;
}

static uint32_t rows_for(const struct index *index, uint64_t items)
{
    uint64_t buckets = items * 100 / LOAD_WHEN_FULL / BUCKET_SLOTS;
    return whole_tiles((uint32_t)MIN(buckets / MAX(index->stripe_count, 1) + 1, index->rows_max));
}

/*
 * Doubles, but not past what a full cache of such items will need: a table that is a power of two
 * would waste up to 5% of the memory.
 */
static uint32_t rows_after(const struct cache *cache, uint32_t rows)
{
    const struct index *index = &cache->index;
    double spent = (double)(load_relaxed(&cache->slabs.used_pages) * SLAB_PAGE_SIZE +
                            budget_for_index(cache, rows));
    double when_full = (double)take_census(index).items * (double)cache->budget.limit / spent;
    uint32_t enough = rows_for(index, (uint64_t)when_full);
    return enough > rows * 5 / 2 ? rows * 2 : MAX(enough, whole_tiles(rows + rows / 16 + 1));
}

/* With eviction off, a larger index can only come out of free pages. */
static bool can_afford(const struct cache *cache, uint32_t rows)
{
    size_t now = budget_for_index(cache, load_relaxed(&cache->index.rows_backed));
    size_t free = load_relaxed(&cache->slabs.free_pages) * SLAB_PAGE_SIZE;
    return cache->config.evict || budget_for_index(cache, rows) <= now + free;
}

static bool aim(struct cache *cache, uint32_t rows)
{
    if (!can_afford(cache, rows) || !index_aim(&cache->index, rows))
        return false;
    cache->stripes_to_rebuild = cache->index.stripe_count;
    return true;
}

NEVER_INLINE bool growth_grow_stripe(struct cache_worker *worker, uint64_t hash)
{
    struct cache *cache = worker->cache;
    uint32_t rows = load_relaxed(&stripe_of(&cache->index, hash)->rows);
    uint32_t aimed = load_relaxed(&cache->index.rows);
    if (aimed <= rows) {
        aimed = rows_after(cache, rows);
        if (aimed <= rows || !aim(cache, aimed))
            return false;
        worker->grew_index = true;
    }
    COUNT(worker, 0, index_rebuilds);
    return index_rebuild(&cache->index, hash, aimed);
}

/* A table that is too large is left alone until its memory is wanted. */
static bool is_wasteful(const struct cache *cache, uint32_t rows, uint64_t items)
{
    const struct slabs *slabs = &cache->slabs;
    if (items * 100 >= slots_in(&cache->index, rows) * LOAD_SHRINKS)
        return false;
    size_t limit = cache->budget.limit;
    size_t spent = budget_for_index(cache, rows);
    size_t saving = spent - budget_for_index(cache, rows_for(&cache->index, items));
    /* Evicting one large value frees a page or two, which does not make a cache less full. */
    bool full = load_relaxed(&slabs->free_pages) <= load_relaxed(&slabs->limit) / 64 + 2;
    return saving >= MAX(limit / 128, SLAB_PAGE_SIZE) && (full || spent > limit / 5);
}

static bool begin_resize(struct cache *cache)
{
    struct index *index = &cache->index;
    uint32_t rows = load_relaxed(&index->rows);
    struct census census = take_census(index);
    if (is_wasteful(cache, rows, census.items))
        return aim(cache, rows_for(index, census.items));

    bool half_empty =
        load_relaxed(&cache->slabs.free_pages) > load_relaxed(&cache->slabs.limit) / 2;
    uint64_t items = half_empty ? census.fullest * index->stripe_count : census.items;
    if (!cache->config.hash_expand || items * 100 < slots_in(index, rows) * LOAD_MAINTAINER_GROWS)
        return false;

    /* Fault the new rows in under no lock: the first stripe to be rebuilt touches them all. */
    rows = rows_after(cache, rows);
    return can_afford(cache, rows) && index_populate(index, rows) &&
           aim(cache, MAX(rows, load_relaxed(&index->rows)));
}

static void resize_stripe(struct cache_worker *worker, uint32_t number)
{
    struct index *index = &worker->cache->index;
    const struct stripe *stripe = &index->stripes[number];
    item_lock(index, number);
    uint32_t needed = whole_tiles(load_relaxed(&stripe->items) * 10 / 9 / BUCKET_SLOTS + 1);
    uint32_t rows = MAX(load_relaxed(&index->rows), MIN(needed, load_relaxed(&stripe->rows)));
    if (rows != load_relaxed(&stripe->rows) && index_rebuild(index, number, rows))
        COUNT(worker, 0, index_rebuilds);
    item_unlock(index, number);
}

bool growth_step(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    uint32_t left = cache->stripes_to_rebuild;
    if (left == 0)
        return begin_resize(cache);

    uint32_t next = left - MIN(left, STRIPES_PER_STEP);
    for (uint32_t stripe = next; stripe < left; stripe++)
        resize_stripe(worker, stripe);
    /* This fails if a store has aimed higher meanwhile, which starts the round again. */
    if (atomic_compare_exchange_strong(&cache->stripes_to_rebuild, &left, next) && next == 0)
        index_trim(&cache->index);
    return true;
}

void growth_reserve(struct cache_worker *worker, uint64_t items, uint64_t bytes)
{
    struct cache *cache = worker->cache;
    struct index *index = &cache->index;
    /* No more rows than the maintainer would leave, so that a full cache fits its own size. */
    double rows = (double)items * 100 / LOAD_MAINTAINER_GROWS / (double)slots_in(index, 1);
    double spent =
        (double)MAX(bytes, items * CHUNK_MIN) + rows * (double)budget_for_index(cache, 1);
    if (spent > (double)cache->budget.limit)
        rows *= (double)cache->budget.limit / spent;
    if (rows < load_relaxed(&index->rows) || !aim(cache, whole_tiles((uint32_t)rows + 1)))
        return;
    while (cache->stripes_to_rebuild > 0)
        growth_step(worker);
    budget_step(worker);
}
