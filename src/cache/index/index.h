/*
 * The hash table, and the item locks that guard it (rule T2).
 *
 *                stripe 0   stripe 1   ...        hash:  | position: 32 | tag: 8 | ... | stripe |
 *     lock       [ ]        [ ]
 *     row 0      bucket     bucket
 *     row 1      bucket     bucket                row = position * rows / 2^32
 *     ...        bucket     .
 *
 * A stripe is one lock and one column of buckets: a small table of its own, resized on its own to
 * more or fewer rows (stripe.h). Rows are added at the end of a region, so the table grows and
 * shrinks in place, and is never in memory twice. They come in tiles of eight, within which a
 * stripe's buckets are adjacent, so that a search that overflows seldom leaves its page.
 */
#pragma once

#include <xxhash.h>

#include "cache/index/bucket.h"
#include "cache/memory/chunk.h"

#define TILE_ROWS 8
#define GHOST_WORDS_PER_ROW 2

/* The ghosts (policy/ghosts.h) are wanted when their buckets are, and so cost no TLB miss here. */
struct tile {
    struct bucket buckets[TILE_ROWS];
    _Atomic uint64_t ghost_words[TILE_ROWS * GHOST_WORDS_PER_ROW];
};

/* A line each, so that cores share only the locks that they both want. Written under the lock. */
struct stripe {
    _Alignas(CACHE_LINE) struct lock lock;
    _Atomic uint32_t items;

    /* While it is being resized, positions below `split` use the fewer rows, and others the more.
     */
    _Atomic uint32_t fewer_rows, more_rows;
    _Atomic uint64_t split;
    bool growing;

    uint64_t cas_tick; /* core/cas.h */
};

struct index {
    const struct pages *pages;
    struct stripe *stripes;
    struct tile *tiles;
    uint64_t seed;
    uint64_t stripe_mask;
    size_t tile_row_bytes; /* with a spare column, or each column would share one CPU cache set */
    uint32_t stripe_count; /* a power of two */
    uint32_t rows_max;

    /* Written under `resize_lock`. */
    _Atomic uint32_t rows;              /* what every stripe has, or is about to */
    _Atomic uint32_t rows_backed;       /* what the longest has: the memory in use */
    _Atomic uint32_t stripes_to_resize; /* those below this number; counted down without it */
    struct lock resize_lock;
    struct region memory;
};

bool index_init(struct index *index, const struct pages *pages, const struct cache_config *config,
                size_t reach);
void index_destroy(struct index *index);

static inline bool index_lock_in_memory(struct index *index)
{
    return region_lock(&index->memory);
}

uint64_t index_hash_any(const struct index *index, struct slice key);

/* XXH3 has a path for each range of lengths. Only that of the usual keys is worth inlining. */
static ALWAYS_INLINE FLATTEN uint64_t index_hash(const struct index *index, struct slice key)
{
    if (key.length <= VECTOR_BYTES || key.length > 2 * (size_t)VECTOR_BYTES)
        return index_hash_any(index, key);
    return XXH3_64bits_withSeed(key.data, key.length, index->seed);
}

static inline uint32_t position_of(uint64_t hash)
{
    return (uint32_t)(hash >> 32);
}

static inline uint32_t row_of(uint32_t position, uint32_t rows)
{
    return (uint32_t)((uint64_t)position * rows >> 32);
}

static inline uint32_t whole_tiles(uint32_t rows)
{
    return (rows + TILE_ROWS - 1) / TILE_ROWS * TILE_ROWS;
}

static inline uint32_t row_after(uint32_t row, uint32_t rows)
{
    return row + 1 == rows ? 0 : row + 1;
}

static inline uint32_t stripe_rows_at(const struct stripe *stripe, uint64_t position)
{
    if (unlikely(position < load_relaxed(&stripe->split)))
        return load_relaxed(&stripe->fewer_rows);
    return load_relaxed(&stripe->more_rows);
}

static inline uint32_t stripe_items(const struct stripe *stripe)
{
    return load_relaxed(&stripe->items);
}

/* How many items it is sure to have room for. */
static inline uint32_t stripe_slots(const struct stripe *stripe)
{
    return load_relaxed(&stripe->fewer_rows) * BUCKET_SLOTS;
}

/* These take a hash, or a stripe's number, which is the hash of a key that it could hold. */

static inline struct stripe *stripe_of(const struct index *index, uint64_t hash)
{
    return &index->stripes[hash & index->stripe_mask];
}

static inline struct tile *tile_at(const struct index *index, uint64_t hash, uint32_t row)
{
    struct tile *first = &index->tiles[hash & index->stripe_mask];
    return (struct tile *)((char *)first + row / TILE_ROWS * index->tile_row_bytes);
}

static inline struct bucket *bucket_at(const struct index *index, uint64_t hash, uint32_t row)
{
    return &tile_at(index, hash, row)->buckets[row % TILE_ROWS];
}

/* Needs no lock. A key has another word once the table has another size. */
static inline _Atomic uint64_t *ghost_word(const struct index *index, uint64_t hash)
{
    uint32_t word = row_of(position_of(hash), load_relaxed(&index->rows) * GHOST_WORDS_PER_ROW);
    return &tile_at(index, hash, word / GHOST_WORDS_PER_ROW)
                ->ghost_words[word % (TILE_ROWS * GHOST_WORDS_PER_ROW)];
}

static inline void item_lock(const struct index *index, uint64_t hash)
{
    lock_take(&stripe_of(index, hash)->lock, RANK_ITEM);
}

static inline void item_unlock(const struct index *index, uint64_t hash)
{
    lock_release(&stripe_of(index, hash)->lock, RANK_ITEM);
}

/* Needs no lock. While the table is being resized it may be the wrong bucket. */
static inline const struct bucket *likely_bucket(const struct index *index, uint64_t hash)
{
    return bucket_at(index, hash, row_of(position_of(hash), load_relaxed(&index->rows)));
}

static inline size_t index_bytes_for(const struct index *index, uint32_t rows)
{
    return rows * (index->tile_row_bytes / TILE_ROWS);
}

static inline size_t index_bytes(const struct index *index)
{
    return index_bytes_for(index, load_relaxed(&index->rows_backed));
}

static inline bool index_is_resizing(const struct index *index)
{
    return index->stripes_to_resize > 0;
}

/* What every stripe has, or is about to. */
static inline uint32_t index_rows(const struct index *index)
{
    return load_relaxed(&index->rows);
}

/* What the longest stripe has: the memory in use. */
static inline uint32_t index_rows_backed(const struct index *index)
{
    return load_relaxed(&index->rows_backed);
}

/* Of the whole table, were it so many rows long. */
static inline uint64_t index_slots(const struct index *index, uint32_t rows)
{
    return (uint64_t)rows * index->stripe_count * BUCKET_SLOTS;
}

/* ---- Under the item lock ---- */

/* A search through the slots that a hash could be in. */
struct probe {
    uint64_t hash;
    struct bucket *bucket;
    unsigned matches; /* the slots of `bucket` still to be offered */
    uint32_t row, rows, rows_left;
};

static inline struct probe probe_start(const struct index *index, uint64_t hash)
{
    uint32_t rows = stripe_rows_at(stripe_of(index, hash), position_of(hash));
    uint32_t row = row_of(position_of(hash), rows);
    struct bucket *bucket = bucket_at(index, hash, row);
    return (struct probe){hash, bucket, bucket_match(bucket, tag_of(hash)), row, rows, rows - 1};
}

/* Returns the next slot whose tag matches, or NULL. */
static inline item_ref *probe_next(const struct index *index, struct probe *probe)
{
    while (probe->matches == 0) {
        if (likely(bucket_overflow(probe->bucket, tag_of(probe->hash)) == 0) ||
            probe->rows_left-- == 0)
            return NULL;
        probe->row = row_after(probe->row, probe->rows);
        probe->bucket = bucket_at(index, probe->hash, probe->row);
        probe->matches = bucket_match(probe->bucket, tag_of(probe->hash));
    }
    return &probe->bucket->refs[slot_pop(&probe->matches)];
}

/* Most keys are 16 to 32 bytes long. For those, a call would cost more than the comparison. */
static inline bool key_equal(struct slice a, struct slice b)
{
    if (a.length != b.length || !is_two_vectors(a.length))
        return slice_equal(a, b);
    size_t last = a.length - VECTOR_BYTES;
    typedef uint64_t vector __attribute__((vector_size(VECTOR_BYTES), aligned(1), may_alias));
    vector difference = (*(const vector *)a.data ^ *(const vector *)b.data) |
                        (*(const vector *)(a.data + last) ^ *(const vector *)(b.data + last));
    return (difference[0] | difference[1]) == 0;
}

/* The slot that the key names is in its stripe, and so is guarded, whatever it holds by now. */
static ALWAYS_INLINE struct chunk index_find(const struct index *index, const struct cache_key *key)
{
    if (key->slot && likely(slot_is_used(key->slot))) {
        struct chunk chunk = chunk_at(index->pages, *key->slot);
        if (likely(key_equal(item_key(chunk.item), key->name)))
            return chunk;
    }
    struct probe probe = probe_start(index, key->hash);
    for (item_ref *slot; (slot = probe_next(index, &probe));) {
        struct chunk chunk = chunk_at(index->pages, *slot);
        if (likely(key_equal(item_key(chunk.item), key->name)))
            return chunk;
    }
    return NO_CHUNK;
}

bool index_contains(const struct index *index, uint64_t hash, item_ref ref);
/* The stripe must have a free slot. */
void index_insert(struct index *index, uint64_t hash, item_ref ref);
void index_replace(struct index *index, uint64_t hash, item_ref old, item_ref ref);
void index_remove(struct index *index, uint64_t hash, item_ref ref);

/* Finds the memory for a stripe to have so many rows, and makes that its `more_rows`. */
bool index_lengthen(struct index *index, struct stripe *stripe, uint32_t rows);

/* ---- Under no item lock ---- */

struct census {
    uint64_t items;
    uint64_t fullest; /* the items of one stripe */
};

struct census index_census(const struct index *index);

/* Says what size the stripes are to be rebuilt to, and finds the memory. */
bool index_aim(struct index *index, uint32_t rows);
/* Finds the memory for so many rows, and faults it in. Slow. */
bool index_populate(struct index *index, uint32_t rows);
/* Gives back some of the rows that no stripe uses. Returns whether there are more. */
bool index_trim(struct index *index);
