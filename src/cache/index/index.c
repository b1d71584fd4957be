/* Entries into and out of the hash table, and its size. */
#include "cache/index/index.h"

#include <stdlib.h>
#include <sys/random.h>

/* A stripe for each 256 KiB keeps a rebuild to a few thousand items, far below a millisecond. */
#define BYTES_PER_STRIPE (256 * KIB)
#define STRIPES_MIN 64
#define STRIPES_MAX 8192

#define REBUILD_BATCH 128
#define ROWS_AHEAD 16

/* ---- Entries ---- */

static item_ref *slot_holding(const struct index *index, struct probe *probe, item_ref ref)
{
    item_ref *slot;
    do
        slot = probe_next(index, probe);
    while (slot && *slot != ref);
    return slot;
}

bool index_contains(const struct index *index, uint64_t hash, item_ref ref)
{
    struct probe probe = probe_start(index, hash);
    return slot_holding(index, &probe, ref) != NULL;
}

static void place(struct index *index, uint64_t hash, item_ref ref, uint32_t rows)
{
    uint8_t tag = tag_of(hash);
    for (uint32_t row = row_of(position_of(hash), rows);; row = row_after(row, rows)) {
        struct bucket *bucket = bucket_at(index, hash, row);
        unsigned free = bucket_match(bucket, FREE_TAG);
        if (likely(free)) {
            unsigned slot = slot_pop(&free);
            bucket->tags[slot] = tag;
            bucket->refs[slot] = ref;
            return;
        }
        if (bucket_overflow(bucket, tag) != OVERFLOW_STUCK)
            bucket->overflow += overflow_unit(tag);
    }
}

void index_insert(struct index *index, uint64_t hash, item_ref ref)
{
    struct stripe *stripe = stripe_of(index, hash);
    uint32_t items = load_relaxed(&stripe->items);
    uint32_t rows = load_relaxed(&stripe->rows);
    assert(items < rows * BUCKET_SLOTS);
    place(index, hash, ref, rows);
    store_relaxed(&stripe->items, items + 1);
}

void index_replace(struct index *index, uint64_t hash, item_ref old, item_ref ref)
{
    struct probe probe = probe_start(index, hash);
    item_ref *slot = slot_holding(index, &probe, old);
    assert(slot);
    *slot = ref;
}

void index_remove(struct index *index, uint64_t hash, item_ref ref)
{
    struct probe probe = probe_start(index, hash);
    uint32_t row = probe.row;
    item_ref *slot = slot_holding(index, &probe, ref);
    assert(slot);
    probe.bucket->tags[slot - probe.bucket->refs] = FREE_TAG;

    for (; row != probe.row; row = row_after(row, probe.rows)) {
        struct bucket *passed = bucket_at(index, hash, row);
        if (bucket_overflow(passed, tag_of(hash)) != OVERFLOW_STUCK)
            passed->overflow -= overflow_unit(tag_of(hash));
    }
    struct stripe *stripe = stripe_of(index, hash);
    store_relaxed(&stripe->items, load_relaxed(&stripe->items) - 1);
}

/* ---- Size ---- */

/* Under `resize_lock`. */
static bool back(struct index *index, uint32_t rows)
{
    if (rows <= load_relaxed(&index->rows_backed))
        return true;
    if (rows > index->rows_max || !region_resize(&index->memory, index_bytes_for(index, rows)))
        return false;
    store_relaxed(&index->rows_backed, rows);
    return true;
}

/* Lengthens a stripe, in the same step as the table, so that index_trim() cannot come between. */
static bool lengthen(struct index *index, struct stripe *stripe, uint32_t rows)
{
    lock_take(&index->resize_lock, RANK_LEAF);
    bool backed = back(index, rows);
    if (backed)
        store_relaxed(&stripe->rows, rows);
    lock_release(&index->resize_lock, RANK_LEAF);
    return backed;
}

static size_t collect(const struct index *index, uint64_t hash, uint32_t rows, item_ref *refs)
{
    size_t count = 0;
    for (uint32_t row = 0; row < rows; row++) {
        const struct bucket *bucket = bucket_at(index, hash, row);
        prefetch(bucket_at(index, hash, row + ROWS_AHEAD));
        for (unsigned used = bucket_match(bucket, FREE_TAG) ^ BUCKET_ALL_SLOTS; used;)
            refs[count++] = bucket->refs[slot_pop(&used)];
    }
    return count;
}

/* Each key is a cache miss. They are fetched in a loop of their own: see prefetch.c. */
static void place_again(struct index *index, const item_ref *refs, size_t count, uint32_t rows)
{
    const struct item *items[REBUILD_BATCH];
    for (size_t i = 0; i < count; i++)
        items[i] = item_at(index->pages, refs[i]);
    for (size_t i = 0; i < count; i++) {
        touch(&items[i]->key_length);
        touch(items[i]->data + CACHE_LINE / 2);
    }
    for (size_t i = 0; i < count; i++)
        place(index, index_hash(index, item_key(items[i])), refs[i], rows);
}

bool index_rebuild(struct index *index, uint64_t hash, uint32_t rows)
{
    struct stripe *stripe = stripe_of(index, hash);
    uint32_t old_rows = load_relaxed(&stripe->rows);
    assert(rows % TILE_ROWS == 0 && load_relaxed(&stripe->items) <= rows * BUCKET_SLOTS);
    item_ref *refs = malloc((load_relaxed(&stripe->items) + (size_t)1) * sizeof *refs);
    if (!refs || (rows > old_rows && !lengthen(index, stripe, rows))) {
        free(refs);
        return false;
    }

    size_t count = collect(index, hash, old_rows, refs);
    for (uint32_t row = 0; row < rows; row++)
        *bucket_at(index, hash, row) = (struct bucket){0};
    for (size_t i = 0; i < count; i += REBUILD_BATCH)
        place_again(index, refs + i, MIN(count - i, REBUILD_BATCH), rows);
    atomic_store(&stripe->rows, rows);
    free(refs);
    return true;
}

struct census index_census(const struct index *index)
{
    struct census census = {0};
    for (uint32_t stripe = 0; stripe < index->stripe_count; stripe++) {
        uint32_t items = load_relaxed(&index->stripes[stripe].items);
        census.items += items;
        census.fullest = MAX(census.fullest, items);
    }
    return census;
}

bool index_aim(struct index *index, uint32_t rows)
{
    lock_take(&index->resize_lock, RANK_LEAF);
    bool backed = back(index, rows);
    if (backed) {
        store_relaxed(&index->rows, rows);
        index->stripes_to_resize = index->stripe_count;
    }
    lock_release(&index->resize_lock, RANK_LEAF);
    return backed;
}

bool index_populate(struct index *index, uint32_t rows)
{
    size_t before = index_bytes(index);
    lock_take(&index->resize_lock, RANK_LEAF);
    bool backed = back(index, rows);
    lock_release(&index->resize_lock, RANK_LEAF);
    if (backed)
        region_populate(&index->memory, before, index_bytes_for(index, rows));
    return backed;
}

void index_trim(struct index *index)
{
    lock_take(&index->resize_lock, RANK_LEAF);
    uint32_t rows = load_relaxed(&index->rows);
    for (uint32_t stripe = 0; stripe < index->stripe_count; stripe++)
        rows = MAX(rows, atomic_load(&index->stripes[stripe].rows));
    if (rows < load_relaxed(&index->rows_backed)) {
        region_resize(&index->memory, index_bytes_for(index, rows));
        region_discard(&index->memory, index->memory.size, index->memory.accessible);
        store_relaxed(&index->rows_backed, rows);
    }
    lock_release(&index->resize_lock, RANK_LEAF);
}

bool index_init(struct index *index, const struct pages *pages, const struct cache_config *config,
                size_t reach)
{
    index->pages = pages;
    index->seed = config->hash_seed;
    if (index->seed == 0 && getrandom(&index->seed, sizeof index->seed, 0) < 0)
        return false;

    uint32_t count = STRIPES_MIN;
    while (count < STRIPES_MAX && (size_t)count * 2 * BYTES_PER_STRIPE <= config->memory_limit)
        count *= 2;
    index->stripe_count = count;
    index->pitch = count + 1;
    /* The smallest items, at half load, need a sixth of their size. */
    index->rows_max = whole_tiles((uint32_t)(reach / 4 / index_bytes_for(index, 1)));

    size_t asked = config->hash_power ? ((size_t)1 << config->hash_power) / BUCKET_SLOTS : 0;
    asked = MIN(asked, config->memory_limit / 8 / sizeof(struct bucket));
    uint32_t rows = whole_tiles((uint32_t)(asked / count + 1));

    index->stripes = aligned_alloc(CACHE_LINE, count * sizeof(struct stripe));
    if (!index->stripes || !region_reserve(&index->memory, index_bytes_for(index, index->rows_max)))
        return false;
    index->buckets = (struct bucket *)index->memory.base;
    for (uint32_t stripe = 0; stripe < count; stripe++)
        index->stripes[stripe] = (struct stripe){.rows = rows};
    index->rows = rows;
    return back(index, rows);
}

void index_destroy(struct index *index)
{
    region_destroy(&index->memory);
    free(index->stripes);
}
