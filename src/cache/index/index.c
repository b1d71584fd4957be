/* Entries into and out of the hash table, and its size. */
#include "cache/index/index.h"

#include <stdlib.h>
#include <sys/random.h>

/* Enough that workers seldom meet, and few enough that their lines stay in the CPUs' caches. */
#define STRIPES_PER_WORKER 512
#define BYTES_PER_STRIPE_MIN (256 * KIB)
#define STRIPES_MIN 64
#define STRIPES_MAX 8192

#define TRIM_BYTES (4 * MIB)

NEVER_INLINE FLATTEN uint64_t index_hash_any(const struct index *index, struct slice key)
{
    return XXH3_64bits_withSeed(key.data, key.length, index->seed);
}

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

void index_insert(struct index *index, uint64_t hash, item_ref ref)
{
    struct stripe *stripe = stripe_of(index, hash);
    uint32_t items = stripe_items(stripe);
    assert(items < stripe_slots(stripe));
    store_relaxed(&stripe->items, items + 1);

    uint32_t rows = stripe_rows_at(stripe, position_of(hash));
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

/* In one step, so that index_trim() cannot come between. */
bool index_lengthen(struct index *index, struct stripe *stripe, uint32_t rows)
{
    lock_take(&index->resize_lock, RANK_LEAF);
    bool backed = back(index, rows);
    if (backed)
        store_relaxed(&stripe->more_rows, rows);
    lock_release(&index->resize_lock, RANK_LEAF);
    return backed;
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

bool index_trim(struct index *index)
{
    lock_take(&index->resize_lock, RANK_LEAF);
    uint32_t needed = index_rows(index);
    for (uint32_t stripe = 0; stripe < index->stripe_count; stripe++) {
        uint32_t rows = atomic_load(&index->stripes[stripe].more_rows);
        needed = MAX(needed, rows);
    }
    uint32_t backed = index_rows_backed(index);
    if (needed < backed) {
        uint32_t step = whole_tiles((uint32_t)(TRIM_BYTES / index_bytes_for(index, 1)) + 1);
        backed -= MIN(backed - needed, step);
        region_shrink(&index->memory, index_bytes_for(index, backed));
        store_relaxed(&index->rows_backed, backed);
    }
    lock_release(&index->resize_lock, RANK_LEAF);
    return needed < backed;
}

bool index_init(struct index *index, const struct pages *pages, const struct cache_config *config,
                size_t reach)
{
    index->pages = pages;
    index->seed = config->hash_seed;
    if (index->seed == 0 && getrandom(&index->seed, sizeof index->seed, 0) < 0)
        return false;

    size_t most = MIN((size_t)config->workers * STRIPES_PER_WORKER,
                      config->memory_limit / BYTES_PER_STRIPE_MIN);
    uint32_t count = STRIPES_MIN;
    while (count < STRIPES_MAX && (size_t)count * 2 <= most)
        count *= 2;
    index->stripe_count = count;
    index->stripe_mask = count - 1;
    index->tile_row_bytes = (count + 1) * sizeof(struct tile);
    /* The smallest items, at half load, need a fifth of their size. */
    index->rows_max = whole_tiles((uint32_t)(reach / 3 / index_bytes_for(index, 1)));

    size_t asked = config->hash_power ? ((size_t)1 << config->hash_power) / BUCKET_SLOTS : 0;
    asked = MIN(asked, config->memory_limit / 8 / sizeof(struct bucket));
    uint32_t rows = whole_tiles((uint32_t)(asked / count + 1));

    index->stripes = aligned_alloc(CACHE_LINE, count * sizeof(struct stripe));
    if (!index->stripes || !region_reserve(&index->memory, index_bytes_for(index, index->rows_max)))
        return false;
    index->tiles = (struct tile *)index->memory.base;
    for (uint32_t stripe = 0; stripe < count; stripe++)
        index->stripes[stripe] = (struct stripe){.fewer_rows = rows, .more_rows = rows};
    index->rows = rows;
    return back(index, rows);
}

void index_destroy(struct index *index)
{
    region_destroy(&index->memory);
    free(index->stripes);
}
