/* When the index grows or shrinks, and the round of its stripes that follows. */
#include "cache/upkeep/index_resize.h"

#include "cache/core/index_size.h"
#include "cache/index/stripe.h"

/* Loads, in hundredths of the slots. */
#define LOAD_MARGIN \
    6 /* above the aim, the table grows; while memory is half empty, for any stripe */
#define LOAD_SHRINKS 45

#define STRIPES_PER_STEP 16
#define TURNS_PER_STEP 4

static bool aim(struct cache *cache, uint32_t rows)
{
    return index_size_is_affordable(cache, rows) && index_aim(&cache->index, rows);
}

/* A table that is too large is left alone until its memory is wanted. */
static bool is_wasteful(const struct cache *cache, uint32_t rows, uint64_t items, unsigned load)
{
    const struct index *index = &cache->index;
    if (items * 100 >= index_slots(index, rows) * LOAD_SHRINKS)
        return false;
    size_t limit = budget_limit(&cache->budget);
    size_t spent = index_bytes_for(index, rows);
    size_t saving = spent - index_bytes_for(index, index_size_for(index, items, load));
    /* Evicting one large value frees a page or two, which does not make a cache less full. */
    bool full = pages_free(&cache->pages) <= pages_limit(&cache->pages) / 64 + 2;
    return saving >= MAX(limit / 128, SLAB_PAGE_SIZE) && (full || spent > limit / 5);
}

static bool begin_resize(struct cache *cache)
{
    struct index *index = &cache->index;
    uint32_t rows = index_rows(index);
    struct census census = index_census(index);
    unsigned load = index_load_for(census.items, pages_taken(&cache->pages) * PAGE_COST);
    if (is_wasteful(cache, rows, census.items, load))
        return aim(cache, index_size_for(index, census.items, load));

    bool half_empty = pages_free(&cache->pages) > pages_limit(&cache->pages) / 2;
    uint64_t items = half_empty ? census.fullest * index->stripe_count : census.items;
    if (!cache->config.hash_expand || items * 100 < index_slots(index, rows) * (load + LOAD_MARGIN))
        return false;

    /* Fault the new rows in under no lock: the first stripe to be resized touches them all. */
    rows = index_size_after(cache, rows);
    if (!index_size_is_affordable(cache, rows) || !index_populate(index, rows))
        return false;
    uint32_t aimed_meanwhile = index_rows(index);
    return aim(cache, MAX(rows, aimed_meanwhile));
}

/* One step towards the size that is aimed at. Returns whether the stripe has reached it. */
static bool step_stripe(struct cache_worker *worker, uint32_t number)
{
    struct index *index = &worker->cache->index;
    const struct stripe *stripe = stripe_of(index, number);
    item_lock(index, number);
    if (!stripe_is_resizing(stripe)) {
        uint32_t needed = whole_tiles(stripe_items(stripe) * 10 / 9 / BUCKET_SLOTS + 1);
        uint32_t aimed = index_rows(index);
        uint32_t rows = MAX(aimed, MIN(needed, stripe_rows(stripe)));
        if (rows != stripe_rows(stripe) && stripe_begin_resize(index, number, rows))
            COUNT(worker, 0, index_rebuilds);
    }
    bool resizing = stripe_is_resizing(stripe);
    if (resizing)
        stripe_continue_resize(index, number);
    item_unlock(index, number);
    return !resizing;
}

/* The stripes take turns, so that a worker that waits for one of them gets it. */
static bool step_stripes(struct cache_worker *worker, uint32_t first, uint32_t end)
{
    bool done = false;
    for (unsigned turns = 0; !done && turns < TURNS_PER_STEP; turns++) {
        done = true;
        for (uint32_t stripe = first; stripe < end; stripe++)
            done &= step_stripe(worker, stripe);
    }
    return done;
}

bool index_resize_step(struct cache_worker *worker)
{
    struct index *index = &worker->cache->index;
    uint32_t left = index->stripes_to_resize;
    if (left == 0)
        return begin_resize(worker->cache);

    uint32_t next = left - MIN(left, STRIPES_PER_STEP);
    /* The exchange fails if a store has aimed higher meanwhile, which starts the round again. */
    if (step_stripes(worker, next, left) && (next > 0 || !index_trim(index)))
        atomic_compare_exchange_strong(&index->stripes_to_resize, &left, next);
    return true;
}

void index_resize_for(struct cache_worker *worker, uint64_t items, uint64_t bytes)
{
    struct cache *cache = worker->cache;
    struct index *index = &cache->index;
    /* No more rows than the maintainer would leave, so that a full cache fits its own size. */
    unsigned load = index_load_for(items, bytes) + LOAD_MARGIN;
    double rows = (double)items * 100 / load / (double)index_slots(index, 1);
    double spent = (double)MAX(bytes, items * CHUNK_MIN) + rows * (double)index_bytes_for(index, 1);
    double limit = (double)budget_limit(&cache->budget);
    if (spent > limit)
        rows *= limit / spent;
    if (rows < index_rows(index) || !aim(cache, whole_tiles((uint32_t)rows + 1)))
        return;
    while (index_is_resizing(index))
        index_resize_step(worker);
}
