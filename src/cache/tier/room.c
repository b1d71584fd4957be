/* Measuring the free memory, and admitting stores to it. */
#include "cache/tier/room.h"

#include "cache/upkeep/shares.h"

/* A worker looks at the room once for so many bytes. */
#define CREDIT (32 * KIB)
/* What a store is taken to need beside its value. */
#define ITEM_OVERHEAD 128

/* Free pages, and the holes that compacting would turn into more. */
static size_t room_bytes(const struct cache *cache)
{
    const struct classes *classes = &cache->pages.classes;
    size_t bytes = pages_free(&cache->pages) * SLAB_PAGE_SIZE;
    FOR_EACH_ARENA(arena, cache) {
        for (uint64_t sparse = slabs_sparse(&arena->slabs); sparse;) {
            unsigned id = bit_pop(&sparse);
            size_t holes = slabs_available(&arena->slabs, id);
            size_t unusable = holes_to_be_sparse(classes->per_page[id]);
            bytes += (holes - MIN(unusable, holes)) * classes->chunk_size[id];
        }
    }
    return bytes;
}

/* The index of a full cache grows by less than a third at a time. Buffers tend to come in crowds.
 */
static size_t room_floor(const struct cache *cache)
{
    size_t limit = budget_limit(&cache->budget);
    size_t floor = MIB + cache->config.workers * 4 * CREDIT + index_bytes(&cache->index) / 3 +
                   budget_charged(&cache->budget) / 4;
    return MIN(floor, limit / 8);
}

/* From the floor to the goal. */
static size_t cushion(const struct cache *cache)
{
    return MIN(budget_limit(&cache->budget) / 32, 32 * MIB);
}

/* For a store that finds too little room. */
static bool spiller_can_help(const struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    if (shares_key_pressure(cache, &worker->tuning) >= 1) {
        set_if_changed(&cache->tier.is_overdrawn, true);
        return false;
    }
    return !load_relaxed(&cache->tier.is_stalled) &&
           shares_bytes(cache, shares_value_classes(cache, &worker->tuning)) > 0;
}

bool cache_has_room(struct cache_worker *worker, size_t bytes)
{
    struct cache *cache = worker->cache;
    struct tier *tier = &cache->tier;
    /* Small stores leave what a larger one waits for, or it might wait in vain. */
    size_t awaited = load_relaxed(&tier->awaited);
    size_t needed =
        room_floor(cache) + load_relaxed(&tier->promised) + bytes + (bytes < awaited ? awaited : 0);
    size_t room = room_bytes(cache);
    if (room < needed && bytes > awaited)
        store_relaxed(&tier->awaited, bytes);
    else if (room >= needed && awaited > 0 && bytes >= awaited)
        store_relaxed(&tier->awaited, 0);
    if (room >= needed)
        set_if_changed(&tier->is_overdrawn, false);

    if (room < needed + cushion(cache) / 2 && load_relaxed(&tier->is_dozing) &&
        atomic_exchange(&tier->is_dozing, false))
        background_wake(&tier->thread);
    return room >= needed || !spiller_can_help(worker);
}

void room_settle(struct cache_worker *worker)
{
    if (worker->tier.promised > 0)
        worker->cache->tier.promised -= worker->tier.promised;
    worker->tier.promised = 0;
}

NEVER_INLINE bool room_admit_slowly(struct cache_worker *worker, size_t bytes)
{
    struct worker_tier *own = &worker->tier;
    bytes += ITEM_OVERHEAD;
    if (bytes <= own->credit) {
        own->credit -= bytes;
        return true;
    }
    room_settle(worker);
    if (!cache_has_room(worker, MAX(bytes, CREDIT))) {
        own->deferral.wait = CACHE_WAITS_FOR_ROOM;
        return false;
    }
    if (bytes <= CREDIT) {
        own->credit = CREDIT - bytes;
    } else {
        own->promised = bytes;
        worker->cache->tier.promised += bytes;
    }
    return true;
}

bool room_admit_copy(struct cache_worker *worker, size_t bytes)
{
    size_t half = room_floor(worker->cache) / 2;
    return (bytes <= half / 2 && room_bytes(worker->cache) >= half + bytes) ||
           room_admit(worker, bytes);
}

bool room_is_wanted(struct cache *cache)
{
    struct tier *tier = &cache->tier;
    size_t goal = room_floor(cache) + cushion(cache) + load_relaxed(&tier->promised) +
                  load_relaxed(&tier->awaited);
    return room_bytes(cache) < goal;
}
