/*
 * Walking all items in the order of their hashes: by stripe, then by position. That order does not
 * depend on the index's size or on where items are, so nothing that happens between two steps can
 * make a walk miss a key.
 */
#include "cache/admin.h"
#include "cache/core/link.h"
#include "cache/ops/view.h"

#define ROWS_PER_STEP 4
#define RANGE_ITEMS_MAX 96
#define POSITION_END ((uint64_t)1 << 32)

/* The items whose positions are in [from, to), in order. */
struct hash_range {
    uint64_t from, to;
    size_t count;
    struct hashed_ref items[RANGE_ITEMS_MAX + 1];
};

static void include(struct hash_range *range, struct hashed_ref entry)
{
    uint32_t position = position_of(entry.hash);
    if (position < range->from || position >= range->to)
        return;
    size_t at = range->count++;
    for (; at > 0 && position_of(range->items[at - 1].hash) > position; at--)
        range->items[at] = range->items[at - 1];
    range->items[at] = entry;
    if (range->count > RANGE_ITEMS_MAX)
        range->to = position_of(range->items[--range->count].hash);
}

/* Under the stripe's lock. */
static void gather(const struct index *index, struct cache_cursor cursor, struct hash_range *range)
{
    const struct stripe *stripe = &index->stripes[cursor.stripe];
    uint32_t rows = load_relaxed(&stripe->rows);
    uint32_t row = row_of(cursor.position, rows);
    uint32_t home_rows = MIN(ROWS_PER_STEP, rows - row);
    range->count = 0;
    range->from = cursor.position;
    range->to = POSITION_END;
    if (load_relaxed(&stripe->items) == 0)
        return;
    range->to = ((row + home_rows) * POSITION_END + rows - 1) / rows;

    /* Items of these rows may have overflowed into the ones that follow. */
    for (uint32_t seen = 1;; seen++, row = row_after(row, rows)) {
        const struct bucket *bucket = bucket_at(index, cursor.stripe, row);
        unsigned used = bucket_match(bucket, FREE_TAG) ^ BUCKET_ALL_SLOTS;
        for (unsigned slots = used; slots;)
            prefetch(item_at(index->pages, bucket->refs[slot_pop(&slots)])->data);
        while (used) {
            item_ref ref = bucket->refs[slot_pop(&used)];
            uint64_t hash = index_hash(index, item_key(item_at(index->pages, ref)));
            include(range, (struct hashed_ref){hash, ref});
        }
        if (seen == rows || (seen >= home_rows && bucket->overflow == 0))
            return;
    }
}

bool cache_walk(struct cache_worker *worker, struct cache_cursor *cursor, cache_visitor *visit,
                void *context)
{
    const struct index *index = &worker->cache->index;
    uint32_t stripe = cursor->stripe;
    if (stripe >= index->stripe_count)
        return false;

    struct hash_range range;
    item_lock(index, stripe);
    struct stamps stamps = worker_stamps(worker);
    gather(index, *cursor, &range);
    for (size_t i = 0; i < range.count; i++) {
        struct hashed_ref entry = range.items[i];
        struct chunk chunk = worker_chunk(worker, entry.ref);
        if (item_is_dead(chunk.item, worker->now, stamps))
            continue;
        struct cache_view view;
        view_fill(entry.hash, chunk, stamps, &view);
        enum cache_verdict verdict = visit(context, &view);
        if (verdict == CACHE_STOP) {
            range.to = position_of(entry.hash);
            break;
        }
        if (verdict == CACHE_REMOVE)
            item_unlink(worker, entry.hash, chunk);
    }
    item_unlock(index, stripe);

    cursor->stripe += range.to == POSITION_END;
    cursor->position = (uint32_t)range.to;
    return cursor->stripe < index->stripe_count;
}
