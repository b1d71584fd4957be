#include "cache/room.h"

#include <time.h>

#include "cache/crawler.h"
#include "cache/lru.h"
#include "cache/mover.h"
#include "cache/tail.h"

/* With fewer pages than this for each class, classes share rather than hold a page each. */
#define PAGES_PER_CLASS_MIN 4

/* How many busy pages compaction tries before something is evicted instead. */
#define COMPACTION_TRIES 16

/* When all that could be freed is in other threads' hands, wait for it: a second at most. */
#define WAIT_NS 250000
#define WAITS_MAX 4000
#define QUIET_WAITS_MAX 3

NEVER_INLINE unsigned room_class_when_absent(const struct cache_worker *worker, unsigned class_id)
{
    const struct slabs *slabs = &worker->cache->slabs;
    uint64_t present = load_relaxed(&slabs->classes_present) & ~class_bit(LARGE_CLASS);
    uint64_t larger = present & ~(class_bit(class_id) - 1);
    if (!larger ||
        (unsigned)__builtin_popcountll(present) * PAGES_PER_CLASS_MIN < load_relaxed(&slabs->limit))
        return class_id;
    unsigned next = class_pop(&larger);
    const uint16_t *sizes = slabs->classes.chunk_size;
    return sizes[next] <= sizes[class_id] * 3 / 2 ? next : class_id;
}

/* A guess at how many more chunks the batch will use: what the last one did, or as many again. */
static size_t chunks_expected(const struct stash *stash)
{
    uint32_t expected = MAX(stash->used_before, 2 * stash->used) - stash->used;
    return MIN(MAX(expected, 1), RUN_MAX);
}

/* A stash is a stack. Turned over, it gives its chunks in the order in which they came. */
static void reverse(struct stash *stash)
{
    for (uint32_t low = 0, high = stash->count; low + 1 < high; low++) {
        item_ref chunk = stash->chunks[low];
        stash->chunks[low] = stash->chunks[--high];
        stash->chunks[high] = chunk;
    }
}

NEVER_INLINE bool room_refill(struct cache_worker *worker, unsigned class_id)
{
    struct stash *stash = &worker->stashes[class_id];
    stash->count = (uint32_t)slabs_take(&worker->cache->slabs, class_id, stash->chunks,
                                        chunks_expected(stash));
    reverse(stash);
    COUNT(worker, class_id, slabs_locks);
    worker->stashed_classes |= class_bit(class_id);
    return stash->count > 0;
}

static NEVER_INLINE void return_stash(struct cache_worker *worker, unsigned class_id)
{
    struct stash *stash = &worker->stashes[class_id];
    if (stash->count == 0)
        return;
    slabs_give(&worker->cache->slabs, stash->chunks, stash->count);
    COUNT(worker, class_id, slabs_locks);
    stash->count = 0;
}

void room_recycle(struct cache_worker *worker, struct chunk chunk)
{
    struct slabs *slabs = &worker->cache->slabs;
    if (unlikely(page_of(chunk.ref) > load_relaxed(&slabs->limit))) {
        slabs_give(slabs, &(item_ref){chunk.ref}, 1);
        return;
    }
    struct stash *stash = &worker->stashes[chunk.class_id];
    if (unlikely(stash->count == ARRAY_LENGTH(stash->chunks)))
        return_stash(worker, chunk.class_id);
    stash->chunks[stash->count++] = chunk.ref;
    worker->stashed_classes |= class_bit(chunk.class_id);
}

void room_return_stashes(struct cache_worker *worker)
{
    while (worker->stashed_classes) {
        unsigned class_id = class_pop(&worker->stashed_classes);
        struct stash *stash = &worker->stashes[class_id];
        return_stash(worker, class_id);
        if (stash->used > 0)
            stash->used_before = stash->used;
        stash->used = 0;
    }
}

/* ---- Making room ---- */

static bool has_room(struct cache_worker *worker, unsigned class_id)
{
    if (worker->stashes[class_id].count > 0) {
        reverse(&worker->stashes[class_id]);
        return true;
    }
    /* What was freed in other classes may complete a page. */
    for (uint64_t others = worker->stashed_classes; others;)
        return_stash(worker, class_pop(&others));
    return room_refill(worker, class_id);
}

static bool compact(struct cache_worker *worker, unsigned needy)
{
    const struct slabs *slabs = &worker->cache->slabs;
    for (uint64_t sparse = load_relaxed(&slabs->classes_sparse) & ~class_bit(needy); sparse;) {
        unsigned class_id = class_pop(&sparse);
        for (unsigned tries = 0; tries < COMPACTION_TRIES; tries++)
            if (mover_compact(worker, class_id))
                return true;
    }
    return false;
}

/* A run is cheaper than one item at a time, but must be a small part of the class. */
static size_t eviction_run(const struct cache_worker *worker, unsigned class_id)
{
    uint64_t weight = lru_weight(&worker->cache->lrus[class_id]);
    return MIN(weight / 128 + 1, RUN_MAX);
}

static bool evict(struct cache_worker *worker, unsigned needy)
{
    uint64_t candidates = load_relaxed(&worker->cache->slabs.classes_present);
    for (;;) {
        struct victim victim = policy_choose_victim(worker, needy, candidates);
        if (victim.class_id == 0)
            return false;
        if (tail_evict(worker, victim, eviction_run(worker, victim.class_id)) > 0)
            return true;
        candidates &= ~class_bit(victim.class_id);
    }
}

/* For when nothing may be evicted: the dead need not wait for the background threads. */
static bool reclaim(struct cache_worker *worker)
{
    size_t handled = 0;
    for (uint64_t classes = load_relaxed(&worker->cache->slabs.classes_present); classes;)
        handled += tail_reclaim(worker, class_pop(&classes));
    return handled > 0 || crawler_help(worker);
}

/* Returns whether another thread was in a batch, and so may have been in the way. */
static bool wait_for_others(struct cache_worker *worker)
{
    bool others_busy = false;
    store_relaxed(&worker->in_batch, false);
    for (struct cache_worker *other = worker->cache->workers; other; other = other->next)
        others_busy |= load_relaxed(&other->in_batch);
    if (others_busy)
        nanosleep(&(struct timespec){.tv_nsec = WAIT_NS}, NULL);
    store_relaxed(&worker->in_batch, true);
    return others_busy;
}

NEVER_INLINE bool room_make(struct cache_worker *worker, unsigned class_id)
{
    bool may_evict = worker->cache->config.evict;
    unsigned waits = 0;
    unsigned quiet_waits = 0;
    COUNT(worker, class_id, direct_reclaims);
    do {
        lru_finish_joins(worker);
        if (compact(worker, class_id) || (may_evict && evict(worker, class_id)) || reclaim(worker))
            continue;
        if (!may_evict || ++waits > WAITS_MAX || quiet_waits == QUIET_WAITS_MAX)
            return has_room(worker, class_id);
        quiet_waits += !wait_for_others(worker);
    } while (!has_room(worker, class_id));
    return true;
}
