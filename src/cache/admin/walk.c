/*
 * Walking all items in the order of their hashes: by stripe, then by position. That order does not
 * depend on the index's size or on where items are, so nothing that happens between two steps can
 * make a walk miss a key.
 */
#include "cache/admin.h"
#include "cache/core/link.h"
#include "cache/core/stub.h"
#include "cache/index/stripe.h"
#include "cache/ops/view.h"

#define ITEMS_PER_STEP 40

/* They come nearly in order. */
static void sort_by_position(struct hash_range *range)
{
    for (size_t sorted = 1; sorted < range->count; sorted++) {
        struct hashed_ref entry = range->items[sorted];
        size_t at = sorted;
        for (; at > 0 && position_of(range->items[at - 1].hash) > position_of(entry.hash); at--)
            range->items[at] = range->items[at - 1];
        range->items[at] = entry;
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
    stripe_collect(index, stripe, cursor->position, ITEMS_PER_STEP, &range);
    sort_by_position(&range);
    for (size_t i = 0; i < range.count; i++) {
        struct hashed_ref entry = range.items[i];
        struct chunk chunk = worker_chunk(worker, entry.ref);
        if (item_is_dead(chunk.item, worker->now, stamps) ||
            item_is_lost(worker->cache, chunk.item))
            continue;
        struct cache_view view;
        view_fill(entry.hash, chunk, stamps, &stripe_of(index, stripe)->lock, &view);
        if (item_is_stub(chunk.item))
            stub_amend_view(chunk.item, &view);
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
