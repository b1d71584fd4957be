/* Taking runs of items from a queue's tail, and giving each the fate that the policy chooses. */
#include "cache/upkeep/tail.h"

#include "cache/core/events.h"
#include "cache/core/link.h"
#include "cache/core/queueing.h"
#include "cache/core/stub.h"
#include "cache/policy/rules.h"
#include "cache/upkeep/bumps.h"

/* After this many runs that find only active items, eviction takes those: about a millisecond. */
#define PATIENCE_RUNS 1024
/* Well above the pace of eviction, so that a backlog shrinks even while hits add to it. */
#define CATCH_UP_RUNS 8

/* One taking of a queue's lock, to deal with the items nearest its tail. */
struct run {
    struct lru *lru;
    unsigned class_id; /* the LRU's */
    enum cache_queue queue;
    struct cap cap;
    size_t depth;         /* how many items to look at, at most RUN_MAX */
    size_t wanted;        /* COLD: the weight to free */
    struct victim victim; /* COLD: stop at an item younger than it allows */
    bool ruthless;        /* treat active items as inactive */
    bool only_dead;
    struct leavers *leavers; /* if set, takes the items that would be evicted */

    size_t handled, freed;
    size_t held;  /* items that were to be evicted, but are in use */
    bool stopped; /* at an item that is to stay */
};

static unsigned fate_of(const struct cache_worker *worker, const struct run *run,
                        const struct queue *queue, struct item *item)
{
    struct stamps stamps = worker_stamps(worker);
    if (item_is_dead(item, worker->now, stamps) || item_is_lost(worker->cache, item))
        return FATE_RECLAIM;
    if (unlikely(run->only_dead))
        return FATE_STAY;
    uint32_t age = item_age(item, stamps);
    uint32_t min_age = item->was_warm ? run->victim.min_age_if_was_warm : run->victim.min_age;
    bool pressed = run->freed < run->wanted
                       ? age >= min_age
                       : queue_weight(queue) > run->cap.weight || age > run->cap.age;
    if (unlikely(run->ruthless) && pressed)
        return run->wanted > 0 ? FATE_EVICT : CACHE_COLD;
    return policy_fate(&worker->tuning, run->lru, item, pressed);
}

static void count_move(struct cache_worker *worker, const struct run *run, enum cache_queue to)
{
    if (to == run->queue)
        COUNT(worker, run->class_id, moves_within_lru);
    else if (to == CACHE_WARM)
        COUNT(worker, run->class_id, moves_to_warm);
    else
        COUNT(worker, run->class_id, moves_to_cold);
}

/* An item near a tail, and the hash that leads to its lock and its bucket. */
struct candidate {
    struct chunk chunk;
    uint64_t hash;
    struct lock *lock;
};

void tail_note_eviction(struct cache_worker *worker, struct lru *lru, uint64_t hash,
                        struct chunk chunk)
{
    const struct item *item = chunk.item;
    struct worker_counters *counters = &worker->counters[lru->class_id];
    counter_add(&counters->evicted, 1);
    counter_add(&counters->evicted_nonzero, load_relaxed(&item->expiry) != CACHE_NEVER);
    counter_add(&counters->evicted_unfetched, !item->fetched);
    counter_add(&counters->evicted_active, item->heat > 0);
    policy_note_eviction(&worker->tuning, lru, ghost_word(&worker->cache->index, hash), hash, item,
                         item_age(item, worker_stamps(worker)));
    if (is_observed(worker, CACHE_EVENT_EVICT))
        report_event(worker, (struct cache_event){.kind = CACHE_EVENT_EVICT}, chunk.ref);
}

/* The item stays linked, and queued, until its value has been written. */
static NEVER_INLINE void hold_for_spiller(struct cache_worker *worker, struct run *run,
                                          const struct candidate *candidate)
{
    struct leavers *leavers = run->leavers;
    struct chunk chunk = candidate->chunk;
    item_hold(chunk.item);
    leavers->all[leavers->count++] =
        (struct leaver){{candidate->hash, chunk.ref}, item_kind_for(item_cas(chunk.item))};
    run->freed += queue_weight_of(run->class_id, chunk.item);
    push_later(worker, chunk, run->lru, run->queue);
}

/* Under the item's lock and its queue's, which is being filtered. False if the item is to stay. */
static bool apply_fate(struct cache_worker *worker, struct run *run, struct queue *queue,
                       const struct candidate *candidate)
{
    struct chunk chunk = candidate->chunk;
    struct item *item = chunk.item;
    unsigned fate = fate_of(worker, run, queue, item);
    if (fate == FATE_STAY)
        return false;

    run->handled++;
    queue_drop(queue, run->class_id, item);
    if (fate < CACHE_QUEUES) {
        count_move(worker, run, fate);
        push_later(worker, chunk, run->lru, fate);
        return true;
    }
    if (fate == FATE_RECLAIM) {
        COUNT(worker, run->class_id, reclaimed);
        counter_add(&worker->counters[run->class_id].expired_unfetched, !item->fetched);
    } else if (unlikely(run->leavers) && item_is_unshared(item)) {
        hold_for_spiller(worker, run, candidate);
        return true;
    } else if (likely(item_is_unshared(item)) || run->queue == CACHE_TEMP) {
        tail_note_eviction(worker, run->lru, candidate->hash, chunk);
    } else {
        /* It is in use, and evicting it would free nothing. */
        COUNT(worker, run->class_id, lrutail_reflocked);
        run->held++;
        push_later(worker, chunk, run->lru, run->queue);
        return true;
    }
    run->freed += queue_weight_of(run->class_id, item);
    item_unlink_unqueued(worker, candidate->hash, chunk);
    return true;
}

/* What evicting will touch. The chunk is about to be written from end to end. */
static void fetch_for_eviction(const struct index *index, struct chunk chunk, uint64_t hash)
{
    const struct bucket *bucket = likely_bucket(index, hash);
    prefetch_to_write(bucket);
    prefetch_to_write(bucket + 1);
    prefetch_to_write((const void *)ghost_word(index, hash));
    chunk_prefetch(chunk);
}

/*
 * Under the queue's lock, which makes a queued item's key safe to read. Returns how many candidates
 * it found. The reference in the one after them is to the rest of the queue.
 */
static size_t survey(const struct cache *cache, const struct queue *queue, const struct run *run,
                     struct candidate *found)
{
    size_t count = 0;
    item_ref ref = queue->tail;
    for (; ref && count < run->depth; count++) {
        struct chunk chunk = chunk_at(&cache->pages, ref);
        uint64_t hash = index_hash(&cache->index, item_key(chunk.item));
        found[count] = (struct candidate){chunk, hash, &stripe_of(&cache->index, hash)->lock};
        prefetch_to_write(chunk.item);
        if (run->wanted > 0)
            fetch_for_eviction(&cache->index, chunk, hash);
        ref = chunk.item->newer;
    }
    found[count].chunk.ref = ref;
    for (size_t i = 0; i < count; i++)
        prefetch_to_write(found[i].lock);
    return count;
}

static FLATTEN void process_tail(struct cache_worker *worker, struct run *run)
{
    struct cache *cache = worker->cache;
    struct candidate found[RUN_MAX + 1];
    reserve_pushes(worker, run->depth);
    struct queue *queue = queue_lock(worker, run->lru, run->queue);
    const struct candidate *end = found + survey(cache, queue, run, found);

    struct queue_filter filter = queue_filter_begin(queue);
    const struct candidate *next = found;
    for (; next < end; next++) {
        /* Rule T6: the item locks come first in the order, so here they may only be tried. */
        if (unlikely(!lock_try(next->lock, RANK_ITEM))) {
            COUNT(worker, run->class_id, lrutail_reflocked);
            queue_keep(&filter, next->chunk);
            continue;
        }
        bool gone = apply_fate(worker, run, queue, next);
        lock_release(next->lock, RANK_ITEM);
        if (!gone)
            break;
        scouts_note_passed(&queue->scouts, &cache->pages, next->chunk.ref);
    }
    run->stopped = next < end;
    queue_filter_end(queue, &cache->pages, &filter, next->chunk.ref);
    queue_unlock(queue);
    flush_pushes(worker);
}

/* A run that is as deep as the queue seems to be over its cap, and at least `depth_min`. */
static size_t enforce_cap(struct cache_worker *worker, struct lru *lru, enum cache_queue id,
                          size_t depth_min, bool evicting)
{
    const struct queue *queue = &lru->queues[id];
    uint64_t weight = queue_weight(queue);
    if (weight == 0)
        return 0;
    struct stamps stamps = worker_stamps(worker);
    struct run run = {lru, lru->class_id, id,
                      .cap = policy_cap(&worker->tuning, lru, id, stamps, evicting)};
    if (queue_age(queue, stamps) > run.cap.age)
        run.depth = RUN_MAX;
    else if (weight > run.cap.weight)
        run.depth = MIN(weight - run.cap.weight, RUN_MAX);
    run.depth = MAX(run.depth, depth_min);
    if (run.depth > 0)
        process_tail(worker, &run);
    return run.handled;
}

size_t tail_tidy(struct cache_worker *worker, struct lru *lru)
{
    size_t handled = 0;
    for (enum cache_queue queue = 0; queue < CACHE_QUEUES; queue++) {
        /* Each item that is looked at is a cache miss, and most tails need little or nothing. */
        for (size_t depth = 1; depth <= RUN_MAX; depth *= 2) {
            size_t moved = enforce_cap(worker, lru, queue, depth, false);
            handled += moved;
            if (moved < depth || moved == RUN_MAX)
                break;
        }
    }
    return handled;
}

static void catch_up(struct cache_worker *worker, struct lru *lru, enum cache_queue queue,
                     unsigned runs)
{
    while (runs-- > 0 && enforce_cap(worker, lru, queue, 0, true) == RUN_MAX)
        continue;
}

static size_t evict(struct cache_worker *worker, struct victim victim, size_t wanted,
                    struct leavers *leavers)
{
    struct lru *lru = victim.lru;
    bumps_drain(worker, worker);
    flush_pushes(worker);
    uint64_t items = lru_items(lru);
    /* Enough runs to cool every item, were they all active; then a few that spare nothing. */
    size_t patience = MIN(items * (ITEM_HEAT_MAX + 2), PATIENCE_RUNS);
    uint64_t held = 0; /* met in COLD since it was last fed */

    for (size_t attempt = 0; attempt < patience + 4; attempt++) {
        unsigned runs = attempt == 0 ? CATCH_UP_RUNS : 1;
        catch_up(worker, lru, CACHE_HOT, runs);
        catch_up(worker, lru, CACHE_WARM, runs);

        struct run run = {lru, lru->class_id, .ruthless = attempt >= patience};
        if (queue_items(&lru->queues[CACHE_COLD]) > held) {
            run.queue = CACHE_COLD;
            run.cap = NO_CAP;
            run.wanted = wanted;
            run.victim = victim;
            run.leavers = leavers;
            run.depth = attempt > 0 ? RUN_MAX : MIN(wanted, RUN_MAX);
        } else if (queue_items(&lru->queues[CACHE_HOT]) + queue_items(&lru->queues[CACHE_WARM]) ==
                   0) {
            return 0;
        } else {
            /* A cap of nothing pushes the next in line down. */
            run.queue = policy_next_in_line(&worker->tuning, lru);
            run.depth = MIN(wanted, RUN_MAX);
        }
        process_tail(worker, &run);
        if (run.freed > 0 || run.stopped)
            return run.freed;
        held = run.queue == CACHE_COLD ? held + run.held : 0;
    }
    return 0;
}

size_t tail_evict(struct cache_worker *worker, struct victim victim, size_t wanted)
{
    return evict(worker, victim, wanted, NULL);
}

size_t tail_hold_leavers(struct cache_worker *worker, struct victim victim, struct leavers *leavers)
{
    leavers->count = 0;
    return evict(worker, victim, RUN_MAX, leavers);
}

size_t tail_evict_temp(struct cache_worker *worker, struct lru *lru)
{
    struct run run = {lru,
                      lru->class_id,
                      .queue = CACHE_TEMP,
                      .cap = NO_CAP,
                      .depth = RUN_MAX,
                      .wanted = RUN_MAX,
                      .ruthless = true};
    process_tail(worker, &run);
    return run.freed;
}

size_t tail_reclaim(struct cache_worker *worker, struct lru *lru)
{
    size_t handled = 0;
    for (enum cache_queue queue = 0; queue < CACHE_QUEUES; queue++) {
        struct run run = {lru, lru->class_id, .queue = queue, .depth = 4, .only_dead = true};
        if (queue_items(&lru->queues[queue]) > 0)
            process_tail(worker, &run);
        handled += run.handled;
    }
    return handled;
}
