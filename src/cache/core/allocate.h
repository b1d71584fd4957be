/*
 * Taking and freeing chunks, through a worker's magazines. It has one for each class of each arena,
 * and they take no lock. An empty one is refilled from its arena's slabs, and all are given back as
 * the batch ends, so an idle worker holds no memory.
 *
 * Nothing here evicts, so all of it may be called under an item lock. See upkeep/make_room.h.
 */
#pragma once

#include "cache/core/worker.h"

unsigned class_when_absent(const struct cache_worker *worker, unsigned arena, unsigned class_id);

/* The class of the chunk for an item of `size` bytes, at most CHUNK_MAX. */
static inline unsigned class_for(const struct cache_worker *worker, unsigned arena, size_t size)
{
    unsigned class_id = class_fitting(&worker->cache->pages.classes, size);
    if (likely(slabs_present(&worker->cache->arenas[arena].slabs) & bit(class_id)))
        return class_id;
    return class_when_absent(worker, arena, class_id);
}

/* Whatever the caller puts in it is given back with the rest. */
static inline struct magazine *magazine_of(struct cache_worker *worker, unsigned arena,
                                           unsigned class_id)
{
    worker->stocked_arenas |= bit(arena);
    worker->stock[arena].classes |= bit(class_id);
    return &worker->stock[arena].by_class[class_id].magazine;
}

/* Says that about so many more chunks of the class will be wanted. */
static inline void allocate_expect(struct cache_worker *worker, unsigned arena, unsigned class_id,
                                   size_t count)
{
    struct class_stock *stock = &worker->stock[arena].by_class[class_id];
    stock->expected = stock->used + (uint32_t)count;
}

bool magazine_refill(struct cache_worker *worker, unsigned arena, unsigned class_id);
/* Refills it from a page that another class has handed over. */
void magazine_refill_from(struct cache_worker *worker, unsigned arena, unsigned class_id,
                          uint32_t page);

/* Whether the magazine has a chunk, after a refill if need be. */
static inline bool can_allocate(struct cache_worker *worker, unsigned arena, unsigned class_id)
{
    return likely(worker->stock[arena].by_class[class_id].magazine.count > 0) ||
           magazine_refill(worker, arena, class_id);
}

/* A chunk, or for LARGE_CLASS a piece, if one is free; else NO_CHUNK. */
static inline struct chunk allocate(struct cache_worker *worker, unsigned arena, unsigned class_id)
{
    if (!can_allocate(worker, arena, class_id))
        return NO_CHUNK;
    struct class_stock *stock = &worker->stock[arena].by_class[class_id];
    stock->used++;
    return magazine_pop(&stock->magazine, &worker->cache->pages);
}

/* Takes a chunk that no longer holds an item, or a piece. */
void deallocate(struct cache_worker *worker, struct chunk chunk);
void deallocate_pieces(struct cache_worker *worker, item_ref first);
void magazines_return(struct cache_worker *worker);

/* Drops a reference. The last one frees the item. Under any lock but a slabs lock. */
static inline void item_release(struct cache_worker *worker, struct chunk chunk)
{
    struct item *item = chunk.item;
    uint16_t refs = atomic_fetch_sub_explicit(&item->refs, 1, memory_order_acq_rel);
    assert(refs > 0);
    if (refs > 1)
        return;
    store_relaxed(&item->expiry, CACHE_NEVER);
    if (item_is_chained(item))
        deallocate_pieces(worker, item_first_piece(item));
    deallocate(worker, chunk);
}
