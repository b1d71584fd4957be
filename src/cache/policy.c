#include "cache/policy.h"

#define NO_CAP ((struct cap){UINT64_MAX, UINT32_MAX})

#define ADAPTIVE_HOT_PCT 5
#define ADAPTIVE_WARM_PCT 65

enum cache_queue policy_admit(struct cache_worker *worker, uint64_t hash, unsigned class_id,
                              struct item *item, const struct item *old)
{
    struct cache *cache = worker->cache;
    const struct cache_tuning *tuning = &worker->tuning;
    if (tuning->lru_mode == CACHE_LRU_FLAT)
        return CACHE_COLD;

    if (policy_is_temporary(worker, load_relaxed(&item->expiry)) &&
        (tuning->temp_lru_pct >= 100 ||
         load_relaxed(&cache->temp_bytes) + item_size(item) <=
             load_relaxed(&cache->budget.limit) / 100 * tuning->temp_lru_pct))
        return CACHE_TEMP;
    if (tuning->lru_mode == CACHE_LRU_SEGMENTED)
        return CACHE_HOT;

    if (old) {
        item->heat = old->heat;
        return old->queue == CACHE_WARM ? CACHE_WARM : CACHE_HOT;
    }
    if (!history_recall(&cache->history, hash))
        return CACHE_HOT;
    COUNT(worker, class_id, history_hits);
    return CACHE_WARM;
}

static uint32_t tail_age(const struct queue *queue, struct epoch epoch)
{
    return stamp_age(load_relaxed(&queue->tail_stamp), epoch);
}

/* Ages are compared in whole seconds, in the item's favour: at high rates, less is only noise. */
static uint32_t age_cap(const struct cache_worker *worker, const struct queue *cold, double factor)
{
    if (counter_read(&cold->items) == 0)
        return UINT32_MAX;
    uint32_t seconds = tail_age(cold, timeline_epoch(&worker->cache->timeline)) / STAMPS_PER_SECOND;
    double allowed = MIN(factor * (seconds + 1), (double)AGE_MAX / STAMPS_PER_SECOND);
    return ((uint32_t)allowed + 1) * STAMPS_PER_SECOND - 1;
}

static bool memory_is_plentiful(const struct slabs *slabs)
{
    return load_relaxed(&slabs->free_pages) > load_relaxed(&slabs->limit) / 8;
}

struct cap policy_cap(const struct cache_worker *worker, unsigned class_id, enum cache_queue queue)
{
    const struct cache_tuning *tuning = &worker->tuning;
    const struct queue *queues = worker->cache->lrus[class_id].queues;
    if (queue != CACHE_HOT && queue != CACHE_WARM)
        return NO_CAP;
    if (tuning->lru_mode == CACHE_LRU_FLAT)
        return (struct cap){0, 0};

    bool hot = queue == CACHE_HOT;
    uint64_t total = counter_read(&queues[CACHE_HOT].weight) +
                     counter_read(&queues[CACHE_WARM].weight) +
                     counter_read(&queues[CACHE_COLD].weight);
    if (tuning->lru_mode == CACHE_LRU_SEGMENTED)
        return (struct cap){total * (hot ? tuning->hot_lru_pct : tuning->warm_lru_pct) / 100,
                            age_cap(worker, &queues[CACHE_COLD],
                                    hot ? tuning->hot_max_factor : tuning->warm_max_factor)};

    /* Until something has to go, ranking the items in use is wasted work. */
    if (!hot && memory_is_plentiful(&worker->cache->slabs))
        return NO_CAP;
    return (struct cap){total * (hot ? ADAPTIVE_HOT_PCT : ADAPTIVE_WARM_PCT) / 100, UINT32_MAX};
}

enum cache_queue policy_promote(const struct cache_worker *worker, struct item *item)
{
    item_set_heat(item, 0);
    return worker->tuning.lru_mode == CACHE_LRU_FLAT ? CACHE_COLD : CACHE_WARM;
}

unsigned policy_fate(const struct cache_worker *worker, struct item *item, bool pressed)
{
    if (item->queue == CACHE_TEMP)
        return FATE_STAY;
    if (item->heat == 0) {
        if (!pressed)
            return FATE_STAY;
        return item->queue == CACHE_COLD ? FATE_EVICT : CACHE_COLD;
    }
    if (worker->tuning.lru_mode == CACHE_LRU_ADAPTIVE && item->queue == CACHE_WARM) {
        if (!pressed)
            return FATE_STAY;
        item_set_heat(item, item->heat - 1U);
        return CACHE_WARM;
    }
    return policy_promote(worker, item);
}

void policy_note_eviction(struct cache_worker *worker, uint64_t hash, unsigned class_id,
                          const struct item *item)
{
    (void)class_id;
    (void)item;
    if (worker->tuning.lru_mode == CACHE_LRU_ADAPTIVE)
        history_remember(&worker->cache->history, hash);
}

/* The age of the item that a class would evict next. False if it has none. */
static bool next_victim_age(const struct lru *lru, struct epoch epoch, uint32_t *age)
{
    static const enum cache_queue order[] = {CACHE_COLD, CACHE_HOT, CACHE_WARM};
    for (size_t i = 0; i < ARRAY_LENGTH(order); i++) {
        const struct queue *queue = &lru->queues[order[i]];
        if (counter_read(&queue->items) > 0) {
            *age = tail_age(queue, epoch);
            return true;
        }
    }
    return false;
}

struct victim policy_choose_victim(const struct cache_worker *worker, unsigned needy,
                                   uint64_t candidates)
{
    const struct lru *lrus = worker->cache->lrus;
    struct epoch epoch = timeline_epoch(&worker->cache->timeline);
    struct victim victim = {0};
    uint32_t age;

    /* Another class pays only if it is clearly older, so that a steady mix moves no pages. */
    uint32_t bar = 0;
    if ((candidates & class_bit(needy)) && next_victim_age(&lrus[needy], epoch, &age)) {
        victim.class_id = needy;
        if (!worker->tuning.automove)
            return victim;
        age = MIN(MAX(age, load_relaxed(&lrus[needy].evicted_age)), AGE_MAX);
        bar = age + age / 8 + 2;
    }

    uint32_t oldest = bar;
    for (uint64_t others = candidates & ~class_bit(needy); others;) {
        unsigned class_id = class_pop(&others);
        if (next_victim_age(&lrus[class_id], epoch, &age) && age >= oldest) {
            victim = (struct victim){class_id, bar};
            oldest = age;
        }
    }
    return victim;
}
