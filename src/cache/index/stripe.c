/* Collecting a range of a stripe's items, and moving it to the rows of another size. */
#include "cache/index/stripe.h"

#define ITEMS_PER_STEP 176
/* A range covers no more rows than this, however few items they have. */
#define RANGE_ROWS_MAX 256
/* Buckets whose items are fetched together. */
#define BUCKETS_PER_FETCH 8

/* Adds those of the items that are in the range. False if they do not fit. */
static bool add_items(const struct index *index, const item_ref *refs, size_t count,
                      struct hash_range *range)
{
    /* Each key is a cache miss. They are fetched in a loop of their own: see core/prefetch.c. */
    const struct item *items[BUCKETS_PER_FETCH * BUCKET_SLOTS];
    for (size_t i = 0; i < count; i++)
        items[i] = item_at(index->pages, refs[i]);
    for (size_t i = 0; i < count; i++) {
        touch(&items[i]->key_length);
        touch(items[i]->data + CACHE_LINE / 2);
    }
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = index_hash(index, item_key(items[i]));
        if (position_of(hash) < range->from || position_of(hash) >= range->to)
            continue;
        if (range->count == RANGE_ITEMS_MAX)
            return false;
        range->items[range->count++] = (struct hashed_ref){hash, refs[i]};
    }
    return true;
}

/* For a range that is wholly on one side of the split. False if it has too many items. */
static bool fill(const struct index *index, uint32_t stripe, struct hash_range *range)
{
    uint32_t rows = stripe_rows_at(stripe_of(index, stripe), range->from);
    uint32_t row = row_of((uint32_t)range->from, rows);
    uint32_t home_rows = row_of((uint32_t)(range->to - 1), rows) - row + 1;
    item_ref refs[BUCKETS_PER_FETCH * BUCKET_SLOTS];
    size_t count = 0;
    range->count = 0;
    for (uint32_t seen = 1;; seen++, row = row_after(row, rows)) {
        const struct bucket *bucket = bucket_at(index, stripe, row);
        prefetch(bucket_at(index, stripe, row + TILE_ROWS));
        for (unsigned used = bucket_match(bucket, FREE_TAG) ^ BUCKET_ALL_SLOTS; used;)
            refs[count++] = bucket->refs[slot_pop(&used)];

        /* Items of these rows may have overflowed into the ones that follow. */
        bool last = seen == rows || (seen >= home_rows && bucket->overflow == 0);
        if (last || count + BUCKET_SLOTS > ARRAY_LENGTH(refs)) {
            if (!add_items(index, refs, count, range))
                return false;
            count = 0;
        }
        if (last)
            return true;
    }
}

/* Collects from `start` towards `end`, which may be on either side of it. */
static void collect(const struct index *index, uint32_t number, uint64_t start, uint64_t end,
                    size_t wanted, struct hash_range *range)
{
    const struct stripe *stripe = stripe_of(index, number);
    uint64_t width = MIN(POSITION_END * wanted / (stripe_items(stripe) + UINT64_C(1)),
                         POSITION_END * RANGE_ROWS_MAX / stripe_rows_at(stripe, MIN(start, end))) +
                     1;
    /* One position with too many items would take that many keys with 38 bits of hash in common. */
    do {
        range->from = start < end ? start : start - MIN(width, start - end);
        range->to = start < end ? start + MIN(width, end - start) : start;
        width = (range->to - range->from) / 2;
    } while (!fill(index, number, range) && width > 0);
}

void stripe_collect(const struct index *index, uint32_t stripe, uint64_t from, size_t wanted,
                    struct hash_range *range)
{
    uint64_t split = load_relaxed(&stripe_of(index, stripe)->split);
    collect(index, stripe, from, from < split ? split : POSITION_END, wanted, range);
}

bool stripe_begin_resize(struct index *index, uint32_t number, uint32_t rows)
{
    struct stripe *stripe = stripe_of(index, number);
    assert(!stripe_is_resizing(stripe) && rows % TILE_ROWS == 0 && rows != stripe_rows(stripe) &&
           stripe_items(stripe) <= rows * BUCKET_SLOTS);
    stripe->growing = rows > stripe_rows(stripe);
    if (stripe->growing && !index_lengthen(index, stripe, rows))
        return false;
    store_relaxed(&stripe->split, stripe->growing ? POSITION_END : 0);
    if (!stripe->growing)
        store_relaxed(&stripe->fewer_rows, rows);
    return true;
}

void stripe_continue_resize(struct index *index, uint32_t number)
{
    struct stripe *stripe = stripe_of(index, number);
    uint64_t end = stripe->growing ? 0 : POSITION_END;
    struct hash_range range;
    collect(index, number, load_relaxed(&stripe->split), end, ITEMS_PER_STEP, &range);

    for (size_t i = 0; i < range.count; i++)
        index_remove(index, range.items[i].hash, range.items[i].ref);
    uint64_t split = stripe->growing ? range.from : range.to;
    store_relaxed(&stripe->split, split);
    for (size_t i = 0; i < range.count; i++)
        index_insert(index, range.items[i].hash, range.items[i].ref);

    if (split != end)
        return;
    if (stripe->growing)
        store_relaxed(&stripe->fewer_rows, load_relaxed(&stripe->more_rows));
    else
        atomic_store(&stripe->more_rows, load_relaxed(&stripe->fewer_rows));
    store_relaxed(&stripe->split, 0);
}
