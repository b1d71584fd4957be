#include "cache/tail.h"

#include "cache/link.h"
#include "cache/lru.h"

/* After this many runs that find only active items, eviction takes those: about a millisecond. */
#define PATIENCE_RUNS 1024
/* Well above the pace of eviction, so that a backlog shrinks even while hits add to it. */
#define CATCH_UP_RUNS 8

/* One taking of a queue's lock, to deal with the items nearest its tail. */
struct run {
    unsigned class_id;
    enum cache_queue queue;
    struct cap cap;
    size_t depth;         /* how many items to look at, at most RUN_MAX */
    size_t wanted;        /* COLD: the weight to free */
    struct victim victim; /* COLD: stop at an item younger than it allows */
    bool ruthless;        /* treat active items as inactive */
    bool only_dead;

    size_t handled, freed;
    size_t held;  /* items that were to be evicted, but are in use */
    bool stopped; /* at an item that is to stay */
};

static unsigned fate_of(const struct cache_worker *worker, const struct run *run,
                        const struct queue *queue, struct item *item, struct epoch epoch)
{
    if (item_liveness(worker, item, epoch) != CACHE_LOOKUP_FOUND)
        return FATE_RECLAIM;
    if (unlikely(run->only_dead))
        return FATE_STAY;
    uint32_t age = item_age(item, epoch);
    uint32_t min_age = item->was_warm ? run->victim.min_age_if_was_warm : run->victim.min_age;
    bool pressed = run->freed < run->wanted
                       ? age >= min_age
                       : counter_read(&queue->weight) > run->cap.weight || age > run->cap.age;
    if (unlikely(run->ruthless) && pressed)
        return run->wanted > 0 ? FATE_EVICT : CACHE_COLD;
    return policy_fate(worker, run->class_id, item, pressed);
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
};

static void note_eviction(struct cache_worker *worker, unsigned class_id,
                          const struct candidate *evicted)
{
    const struct item *item = evicted->chunk.item;
    struct worker_counters *counters = &worker->counters[class_id];
    counter_add(&counters->evicted, 1);
    counter_add(&counters->evicted_nonzero, load_relaxed(&item->expiry) != CACHE_NEVER);
    counter_add(&counters->evicted_unfetched, !item->fetched);
    counter_add(&counters->evicted_active, item->heat > 0);
    policy_note_eviction(worker, evicted->hash, class_id, item);
    if (worker_observes(worker, CACHE_EVENT_EVICT))
        worker_report(worker, (struct cache_event){.kind = CACHE_EVENT_EVICT}, evicted->chunk.ref);
}

/* Under the item's lock and its queue's, which is being sifted. False if the item is to stay. */
static bool deal_with(struct cache_worker *worker, struct run *run, struct queue *queue,
                      const struct candidate *candidate)
{
    struct cache *cache = worker->cache;
    struct chunk chunk = candidate->chunk;
    struct item *item = chunk.item;
    struct epoch epoch = timeline_epoch(&cache->timeline);
    unsigned fate = fate_of(worker, run, queue, item, epoch);
    if (fate == FATE_STAY)
        return false;

    run->handled++;
    queue_drop(queue, run->class_id, item);
    if (fate < CACHE_QUEUES) {
        count_move(worker, run, fate);
        lru_join(worker, chunk, run->class_id, fate);
        return true;
    }
    if (fate == FATE_RECLAIM) {
        COUNT(worker, run->class_id, reclaimed);
        counter_add(&worker->counters[run->class_id].expired_unfetched, !item->fetched);
    } else if (likely(item_is_unshared(item)) || run->queue == CACHE_TEMP) {
        note_eviction(worker, run->class_id, candidate);
        store_relaxed(&cache->lrus[run->class_id].evicted_age, item_age(item, epoch));
    } else {
        /* It is in use, and evicting it would free nothing. */
        COUNT(worker, run->class_id, lrutail_reflocked);
        run->held++;
        lru_join(worker, chunk, run->class_id, run->queue);
        return true;
    }
    run->freed += queue_weight_of(run->class_id, item);
    item_unlink_unqueued(worker, candidate->hash, chunk);
    return true;
}

/* What evicting will touch. The chunks are about to be written from end to end. */
static void fetch_for_eviction(const struct cache *cache, const struct candidate *found,
                               size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct bucket *bucket = likely_bucket(&cache->index, found[i].hash);
        prefetch_to_write(bucket);
        prefetch(bucket + 1);
        prefetch_to_write(history_word(&cache->history, found[i].hash));
        chunk_prefetch(found[i].chunk);
    }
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
        struct chunk chunk = chunk_at(&cache->slabs, ref);
        found[count] = (struct candidate){chunk, index_hash(&cache->index, item_key(chunk.item))};
        prefetch_to_write(chunk.item);
        prefetch_to_write(&chunk.item->key_length);
        ref = chunk.item->newer;
    }
    found[count].chunk.ref = ref;
    if (run->wanted > 0)
        fetch_for_eviction(cache, found, count);
    for (size_t i = 0; i < count; i++)
        prefetch_to_write(stripe_of(&cache->index, found[i].hash));
    return count;
}

static FLATTEN void work(struct cache_worker *worker, struct run *run)
{
    struct cache *cache = worker->cache;
    struct candidate found[RUN_MAX + 1];
    lru_reserve_joins(worker, run->depth);
    struct queue *queue = lru_lock(worker, run->class_id, run->queue);
    const struct candidate *end = found + survey(cache, queue, run, found);

    struct sifting sifting = queue_begin_sifting(queue);
    const struct candidate *next = found;
    for (; next < end; next++) {
        /* Rule T6: the item locks come first in the order, so here they may only be tried. */
        if (unlikely(!item_try_lock(&cache->index, next->hash))) {
            COUNT(worker, run->class_id, lrutail_reflocked);
            queue_keep(&sifting, next->chunk);
            continue;
        }
        bool gone = deal_with(worker, run, queue, next);
        item_unlock(&cache->index, next->hash);
        if (!gone)
            break;
        scouts_note_passed(&queue->scouts, &cache->slabs, next->chunk.ref);
    }
    run->stopped = next < end;
    queue_end_sifting(queue, &cache->slabs, &sifting, next->chunk.ref);
    lru_unlock(queue);
    lru_finish_joins(worker);
    scouts_advance(&queue->scouts, &cache->slabs, run->handled);
}

static uint64_t items_in(const struct lru *lru, enum cache_queue queue)
{
    return counter_read(&lru->queues[queue].items);
}

/* A run that is as deep as the queue seems to be over its cap, and at least `depth_min`. */
static size_t enforce_cap(struct cache_worker *worker, unsigned class_id, enum cache_queue id,
                          size_t depth_min, bool evicting)
{
    const struct queue *queue = &worker->cache->lrus[class_id].queues[id];
    uint64_t weight = counter_read(&queue->weight);
    if (weight == 0)
        return 0;
    struct run run = {
        .class_id = class_id, .queue = id, .cap = policy_cap(worker, class_id, id, evicting)};
    struct epoch epoch = timeline_epoch(&worker->cache->timeline);
    if (stamp_age(load_relaxed(&queue->tail_stamp), epoch) > run.cap.age)
        run.depth = RUN_MAX;
    else if (weight > run.cap.weight)
        run.depth = MIN(weight - run.cap.weight, RUN_MAX);
    run.depth = MAX(run.depth, depth_min);
    if (run.depth > 0)
        work(worker, &run);
    return run.handled;
}

size_t tail_tidy(struct cache_worker *worker, unsigned class_id)
{
    size_t handled = 0;
    for (enum cache_queue queue = 0; queue < CACHE_QUEUES; queue++) {
        /* Most tails need nothing, so look at one item before reading a whole run. */
        size_t first = enforce_cap(worker, class_id, queue, 1, false);
        handled += first > 0 ? first + enforce_cap(worker, class_id, queue, RUN_MAX, false) : 0;
    }
    return handled;
}

static void catch_up(struct cache_worker *worker, unsigned class_id, enum cache_queue queue,
                     unsigned runs)
{
    while (runs-- > 0 && enforce_cap(worker, class_id, queue, 0, true) == RUN_MAX)
        continue;
}

size_t tail_evict(struct cache_worker *worker, struct victim victim, size_t wanted)
{
    const struct lru *lru = &worker->cache->lrus[victim.class_id];
    lru_drain_bumps(worker, worker);
    lru_finish_joins(worker);
    uint64_t items =
        items_in(lru, CACHE_HOT) + items_in(lru, CACHE_WARM) + items_in(lru, CACHE_COLD);
    /* Enough runs to cool every item, were they all active; then a few that spare nothing. */
    size_t patience = MIN(items * (ITEM_HEAT_MAX + 2), PATIENCE_RUNS);
    uint64_t held = 0; /* met in COLD since it was last fed */

    for (size_t attempt = 0; attempt < patience + 4; attempt++) {
        unsigned runs = attempt == 0 ? CATCH_UP_RUNS : 1;
        catch_up(worker, victim.class_id, CACHE_HOT, runs);
        catch_up(worker, victim.class_id, CACHE_WARM, runs);

        struct run run = {.class_id = victim.class_id, .ruthless = attempt >= patience};
        if (items_in(lru, CACHE_COLD) > held) {
            run.queue = CACHE_COLD;
            run.cap = policy_cap(worker, victim.class_id, CACHE_COLD, true);
            run.wanted = wanted;
            run.victim = victim;
            run.depth = attempt > 0 ? RUN_MAX : MIN(wanted, RUN_MAX);
        } else if (items_in(lru, CACHE_HOT) + items_in(lru, CACHE_WARM) == 0) {
            return 0;
        } else {
            /* A cap of nothing pushes the next in line down. */
            run.queue = policy_next_in_line(worker, victim.class_id);
            run.depth = MIN(wanted, RUN_MAX);
        }
        work(worker, &run);
        if (run.freed > 0 || run.stopped)
            return run.freed;
        held = run.queue == CACHE_COLD ? held + run.held : 0;
    }
    return 0;
}

size_t tail_evict_temp(struct cache_worker *worker, unsigned class_id)
{
    struct run run = {.class_id = class_id,
                      .queue = CACHE_TEMP,
                      .cap = policy_cap(worker, class_id, CACHE_TEMP, true),
                      .depth = RUN_MAX,
                      .wanted = RUN_MAX,
                      .ruthless = true};
    work(worker, &run);
    return run.freed;
}

size_t tail_reclaim(struct cache_worker *worker, unsigned class_id)
{
    size_t handled = 0;
    for (enum cache_queue queue = 0; queue < CACHE_QUEUES; queue++) {
        struct run run = {.class_id = class_id, .queue = queue, .depth = 4, .only_dead = true};
        if (items_in(&worker->cache->lrus[class_id], queue) > 0)
            work(worker, &run);
        handled += run.handled;
    }
    return handled;
}
