/*
 * Walking all items in the order of their hashes: by stripe, then by spot. That order does not
 * depend on the index's size or on where items are, so nothing that happens between two steps can
 * make a walk miss a key.
 */
#include "cache/admin.h"
#include "cache/link.h"
#include "cache/view.h"

#define ROWS_PER_STEP 4
#define STOPS_MAX 96
#define SPOT_END ((uint64_t)1 << 32)

/* The items whose spots are in [from, to), in order. */
struct stretch {
    uint64_t from, to;
    size_t count;
    struct sighting stops[STOPS_MAX + 1];
};

static void include(struct stretch *stretch, struct sighting stop)
{
    uint32_t spot = spot_of(stop.hash);
    if (spot < stretch->from || spot >= stretch->to)
        return;
    size_t at = stretch->count++;
    for (; at > 0 && spot_of(stretch->stops[at - 1].hash) > spot; at--)
        stretch->stops[at] = stretch->stops[at - 1];
    stretch->stops[at] = stop;
    if (stretch->count > STOPS_MAX)
        stretch->to = spot_of(stretch->stops[--stretch->count].hash);
}

/* Under the stripe's lock. */
static void gather(const struct index *index, struct cache_cursor cursor, struct stretch *stretch)
{
    const struct stripe *stripe = &index->stripes[cursor.stripe];
    uint32_t rows = load_relaxed(&stripe->rows);
    uint32_t row = row_of(cursor.spot, rows);
    uint32_t home_rows = MIN(ROWS_PER_STEP, rows - row);
    stretch->count = 0;
    stretch->from = cursor.spot;
    stretch->to = SPOT_END;
    if (load_relaxed(&stripe->items) == 0)
        return;
    stretch->to = ((row + home_rows) * SPOT_END + rows - 1) / rows;

    /* Items of these rows may have overflowed into the ones that follow. */
    for (uint32_t seen = 1;; seen++, row = row_after(row, rows)) {
        const struct bucket *bucket = bucket_at(index, cursor.stripe, row);
        unsigned used = bucket_match(bucket, FREE_TAG) ^ BUCKET_ALL_SLOTS;
        for (unsigned slots = used; slots;)
            prefetch(item_at(index->slabs, bucket->refs[slot_pop(&slots)])->data);
        while (used) {
            item_ref ref = bucket->refs[slot_pop(&used)];
            uint64_t hash = index_hash(index, item_key(item_at(index->slabs, ref)));
            include(stretch, (struct sighting){hash, ref});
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

    struct stretch stretch;
    item_lock(index, stripe);
    struct epoch epoch = timeline_epoch(&worker->cache->timeline);
    gather(index, *cursor, &stretch);
    for (size_t i = 0; i < stretch.count; i++) {
        struct sighting stop = stretch.stops[i];
        struct chunk chunk = worker_chunk(worker, stop.ref);
        if (item_liveness(worker, chunk.item, epoch) != CACHE_LOOKUP_FOUND)
            continue;
        struct cache_view view;
        view_fill(stop.hash, chunk, epoch, &view);
        enum cache_verdict verdict = visit(context, &view);
        if (verdict == CACHE_STOP) {
            stretch.to = spot_of(stop.hash);
            break;
        }
        if (verdict == CACHE_REMOVE)
            item_unlink(worker, stop.hash, chunk);
    }
    item_unlock(index, stripe);

    cursor->stripe += stretch.to == SPOT_END;
    cursor->spot = (uint32_t)stretch.to;
    return cursor->stripe < index->stripe_count;
}
