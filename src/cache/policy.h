/*
 * Every choice of what to keep: where an item enters, what a read does to it, where it goes from a
 * queue's tail, and which class gives up memory. The mechanics are in lru.h and tail.h, and
 * what adaptive mode learns is in balance.h.
 *
 * Functions that take an item are called under its item lock.
 */
#pragma once

#include "cache/engine.h"

/* In adaptive mode, the heat of an item in COLD says which read it has had there. */
enum {
    HEAT_FIRST_READ = 1,
    HEAT_FURTHER_READ
};

static inline bool policy_is_adaptive(const struct cache_worker *worker)
{
    return worker->tuning.lru_mode == CACHE_LRU_ADAPTIVE;
}

/* Whether an item with this expiry belongs in TEMP, if there is room (rule L10). */
static inline bool policy_is_temporary(const struct cache_worker *worker, cache_expiry expiry)
{
    return unlikely(worker->tuning.temp_lru) && worker->tuning.lru_mode != CACHE_LRU_FLAT &&
           expiry != CACHE_NEVER &&
           cache_seconds_left(worker, expiry) <= worker->tuning.temporary_ttl;
}

/* The queue for a new item, which replaces `old` if that is not NULL. */
enum cache_queue policy_admit(struct cache_worker *worker, uint64_t hash, unsigned class_id,
                              struct item *item, const struct item *old);

/* Rule L2. Returns whether the item should leave COLD's order at once (rule L4). */
static inline bool policy_note_read(const struct cache_worker *worker, struct item *item)
{
    bool first = !item->fetched;
    unsigned heat = item->heat;
    if (first) /* even a write of the same value would take the line from other cores */
        item->fetched = true;
    if (item->queue == CACHE_COLD && policy_is_adaptive(worker)) {
        item_set_heat(item, first && heat == 0 ? HEAT_FIRST_READ : HEAT_FURTHER_READ);
        return heat < HEAT_FURTHER_READ;
    }
    if (first && worker->tuning.lru_mode != CACHE_LRU_FLAT &&
        (item->queue != CACHE_WARM || !policy_is_adaptive(worker)))
        return false;
    if (heat < ITEM_HEAT_MAX)
        item_set_heat(item, heat + 1);
    return heat == 0 && item->queue == CACHE_COLD;
}

/* Whether a new value may take the old one's chunk and place, rather than enter as a new item. */
static inline bool policy_keeps_place(const struct cache_worker *worker, const struct item *old,
                                      cache_expiry expiry)
{
    return policy_is_adaptive(worker) && old->queue != CACHE_TEMP &&
           !policy_is_temporary(worker, expiry);
}

/* After a value has changed in place: it must not be the next to go. */
static inline void policy_note_rewrite(const struct cache_worker *worker, struct item *item)
{
    if (worker->tuning.lru_mode != CACHE_LRU_SEGMENTED && item->heat == 0)
        item_set_heat(item, 1);
}

/* A queue is over its cap while its weight, or its tail's age, is above these (rules L5, L6). */
struct cap {
    uint64_t weight;
    uint32_t age;
};

/* `evicting`: the class is about to give up memory. */
struct cap policy_cap(const struct cache_worker *worker, unsigned class_id, enum cache_queue queue,
                      bool evicting);
/* The queue to press when an item must go and COLD is empty. */
enum cache_queue policy_next_in_line(const struct cache_worker *worker, unsigned class_id);

/* Where an item goes from a queue's tail: to the head of a queue, or one of these. */
enum {
    FATE_STAY = CACHE_QUEUES,
    FATE_EVICT,
    FATE_RECLAIM
};

/* Rules L3 and L7, for a live item. `pressed`: its queue is over its cap, or must give memory. */
unsigned policy_fate(const struct cache_worker *worker, unsigned class_id, struct item *item,
                     bool pressed);
/* Whether an item's reads in COLD have earned it promotion. If not, they may be forgotten. */
bool policy_judge_cold(const struct cache_worker *worker, unsigned class_id, struct item *item);
/* The queue for an item that has earned it. */
enum cache_queue policy_promote(const struct cache_worker *worker, struct item *item);
void policy_note_eviction(struct cache_worker *worker, uint64_t hash, unsigned class_id,
                          const struct item *item);

/* Whom to evict from: only items at least `min_age` old. */
struct victim {
    unsigned class_id; /* 0 if there is nobody */
    uint32_t min_age;
    uint32_t min_age_if_was_warm;
};

/* Chooses, among a set of classes, the one that should make room for `needy`; 0 is no class. */
struct victim policy_choose_victim(const struct cache_worker *worker, unsigned needy,
                                   uint64_t candidates);
