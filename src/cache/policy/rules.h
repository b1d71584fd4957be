/*
 * The rules within a class, in each mode: where an item enters, what a read does to it, and where
 * it goes from a queue's tail. They only decide. core/queueing.h and upkeep/tail.h do the moving.
 *
 * Functions that take an item are called under its item lock.
 */
#pragma once

#include "cache/policy/lru.h"
#include "cache/time/expiry.h"

/* In adaptive mode, the heat of an item in COLD says which read it has had there. */
enum {
    HEAT_FIRST_READ = 1,
    HEAT_FURTHER_READ
};

static inline bool policy_is_adaptive(const struct cache_tuning *tuning)
{
    return tuning->lru_mode == CACHE_LRU_ADAPTIVE;
}

/* Whether an item with this expiry belongs in TEMP, if there is room (rule L10). */
static inline bool policy_is_temporary(const struct cache_tuning *tuning, cache_expiry expiry,
                                       int64_t now_ms)
{
    return unlikely(tuning->temp_lru) && tuning->lru_mode != CACHE_LRU_FLAT &&
           expiry != CACHE_NEVER && expiry_seconds_left(expiry, now_ms) <= tuning->temporary_ttl;
}

struct admission {
    enum cache_queue queue;
    bool ghost_hit;
};

/* For a new item that is not for TEMP. It replaces `old`, if any. `ghosts` is the key's word. */
struct admission policy_admit(const struct cache_tuning *tuning, struct lru *lru,
                              _Atomic uint64_t *ghosts, uint64_t hash, struct item *item,
                              const struct item *old);

/* Rule L2. Returns whether the item should leave COLD's order at once (rule L4). */
static inline bool policy_note_read(const struct cache_tuning *tuning, struct item *item)
{
    bool first = !item->fetched;
    unsigned heat = item->heat;
    item->fetched = true;
    if (item->queue == CACHE_COLD && policy_is_adaptive(tuning)) {
        item_set_heat(item, first && heat == 0 ? HEAT_FIRST_READ : HEAT_FURTHER_READ);
        return heat < HEAT_FURTHER_READ;
    }
    if (first && tuning->lru_mode != CACHE_LRU_FLAT &&
        (item->queue != CACHE_WARM || !policy_is_adaptive(tuning)))
        return false;
    if (heat < ITEM_HEAT_MAX)
        item_set_heat(item, heat + 1);
    return heat == 0 && item->queue == CACHE_COLD;
}

/* Whether policy_note_read() would leave the item as it is. */
static inline bool policy_ignores_read(const struct cache_tuning *tuning, const struct item *item)
{
    bool on_trial = item->queue == CACHE_COLD && policy_is_adaptive(tuning);
    return item->fetched && item->heat == (on_trial ? HEAT_FURTHER_READ : ITEM_HEAT_MAX);
}

/* Whether a new value may take the old one's chunk and place, rather than enter as a new item. */
static inline bool policy_keeps_place(const struct cache_tuning *tuning, const struct item *old,
                                      cache_expiry expiry, int64_t now_ms)
{
    return policy_is_adaptive(tuning) && old->queue != CACHE_TEMP &&
           !policy_is_temporary(tuning, expiry, now_ms);
}

/* After a value has changed in place: it must not be the next to go. */
static inline void policy_note_rewrite(const struct cache_tuning *tuning, struct item *item)
{
    if (tuning->lru_mode != CACHE_LRU_SEGMENTED && item->heat == 0)
        item_set_heat(item, 1);
}

/* A queue is over its cap while its weight, or its tail's age, is above these (rules L5, L6). */
struct cap {
    uint64_t weight;
    uint32_t age;
};

#define NO_CAP ((struct cap){UINT64_MAX, UINT32_MAX})

/* `evicting`: the class is about to give up memory. */
struct cap policy_cap(const struct cache_tuning *tuning, const struct lru *lru,
                      enum cache_queue queue, struct stamps stamps, bool evicting);
/* The queue to press when an item must go and COLD is empty. */
enum cache_queue policy_next_in_line(const struct cache_tuning *tuning, const struct lru *lru);

/* Where an item goes from a queue's tail: to the head of a queue, or one of these. */
enum {
    FATE_STAY = CACHE_QUEUES,
    FATE_EVICT,
    FATE_RECLAIM
};

/* Rules L3 and L7, for a live item. `pressed`: its queue is over its cap, or must give memory. */
unsigned policy_fate(const struct cache_tuning *tuning, struct lru *lru, struct item *item,
                     bool pressed);
/* Whether an item's reads in COLD have earned it promotion. If not, they may be forgotten. */
bool policy_judge_cold(const struct cache_tuning *tuning, const struct lru *lru, struct item *item);
/* The queue for an item that has earned it. */
enum cache_queue policy_promote(const struct cache_tuning *tuning, struct item *item);
void policy_note_eviction(const struct cache_tuning *tuning, struct lru *lru,
                          _Atomic uint64_t *ghosts, uint64_t hash, const struct item *item,
                          uint32_t age);
