/*
 * Finding a free chunk. In order of preference, it comes from:
 *
 *   1. the worker's stash, which takes no lock;
 *   2. the class's pages, or a free page;
 *   3. a page emptied by compacting a class with holes;
 *   4. evicting, from this class or from the one whose items earn least, which then has holes.
 *
 * The first two can be had under an item lock. The others lock other items, so a change that needs
 * them unlocks, makes room, and tries again:
 *
 *     do {
 *         key_lock(); status = attempt(); key_unlock();
 *     } while (room_retry(worker, status));
 */
#pragma once

#include "cache/engine.h"

unsigned room_class_when_absent(const struct cache_worker *worker, unsigned class_id);

/* The class of the chunk for an item of `size` bytes, at most CHUNK_MAX. */
static inline unsigned room_class_for(const struct cache_worker *worker, size_t size)
{
    const struct slabs *slabs = &worker->cache->slabs;
    unsigned class_id = class_fitting(&slabs->classes, size);
    if (likely(load_relaxed(&slabs->classes_present) & class_bit(class_id)))
        return class_id;
    return room_class_when_absent(worker, class_id);
}

/* Fills an empty stash from the slabs. False if they have nothing for the class. */
bool room_refill(struct cache_worker *worker, unsigned class_id);

/* A chunk, or for LARGE_CLASS a piece, if one is free; else NO_ITEM. */
static inline item_ref room_try(struct cache_worker *worker, unsigned class_id)
{
    struct stash *stash = &worker->stashes[class_id];
    if (unlikely(stash->count == 0) && !room_refill(worker, class_id))
        return NO_ITEM;
    stash->used++;
    return stash->chunks[--stash->count];
}

/* Under no item lock: sees to it that room_try() will succeed. False if nothing can be freed. */
bool room_make(struct cache_worker *worker, unsigned class_id);

static inline item_ref room_take(struct cache_worker *worker, unsigned class_id)
{
    item_ref ref = room_try(worker, class_id);
    return ref || !room_make(worker, class_id) ? ref : room_try(worker, class_id);
}

/* Whether an attempt failed only for want of a chunk, and there now is one. */
static inline bool room_retry(struct cache_worker *worker, enum cache_status status)
{
    if (unlikely(status == CACHE_NO_MEMORY) && worker->wanted_class) {
        if (worker->stashes[worker->wanted_class].count == 0 &&
            room_make(worker, worker->wanted_class))
            return true;
        COUNT(worker, worker->wanted_class, outofmemory);
    }
    worker->wanted_class = 0;
    return false;
}

/* Takes a chunk that no longer holds an item. */
void room_recycle(struct cache_worker *worker, struct chunk chunk);
void room_return_stashes(struct cache_worker *worker);
