/* The rules of the flat, segmented and adaptive modes. */
#include "cache/policy/rules.h"

/* One new key in eight counts towards its class's return rate, which keeps that line cool. */
#define SAMPLE_MASK (UINT64_C(7) << 28)

/* ---- Entering ---- */

static struct admission admit_new_key(struct lru *lru, _Atomic uint64_t *ghosts, uint64_t hash,
                                      struct item *item)
{
    struct ghost ghost = ghosts_take(ghosts, hash);
    if ((hash & SAMPLE_MASK) == 0 || item_is_chained(item))
        adaptive_note_arrival(&lru->adaptive, ghost.found);
    if (!ghost.found)
        return (struct admission){.queue = CACHE_HOT};

    struct readmission readmission = adaptive_note_ghost_hit(&lru->adaptive, lru_items(lru), ghost);
    if (!readmission.in_time)
        return (struct admission){CACHE_HOT, .ghost_hit = true};
    item_set_heat(item, adaptive_heat_from_ghost(readmission.was_warm));
    return (struct admission){CACHE_WARM, .ghost_hit = true};
}

struct admission policy_admit(const struct cache_tuning *tuning, struct lru *lru,
                              _Atomic uint64_t *ghosts, uint64_t hash, struct item *item,
                              const struct item *old)
{
    if (!policy_is_adaptive(tuning))
        return (struct admission){.queue =
                                      tuning->lru_mode == CACHE_LRU_FLAT ? CACHE_COLD : CACHE_HOT};
    if (!old)
        return admit_new_key(lru, ghosts, hash, item);
    item->heat = old->heat;
    return (struct admission){.queue = old->queue == CACHE_WARM ? CACHE_WARM : CACHE_HOT};
}

/* ---- Caps ---- */

/* Ages are compared in whole seconds, in the item's favour: at high rates, less is only noise. */
static uint32_t age_cap(const struct queue *cold, struct stamps stamps, double factor)
{
    if (queue_items(cold) == 0)
        return UINT32_MAX;
    uint32_t seconds = queue_age(cold, stamps) / STAMPS_PER_SECOND;
    double allowed = MIN(factor * (seconds + 1), (double)AGE_MAX / STAMPS_PER_SECOND);
    return ((uint32_t)allowed + 1) * STAMPS_PER_SECOND - 1;
}

struct cap policy_cap(const struct cache_tuning *tuning, const struct lru *lru,
                      enum cache_queue queue, struct stamps stamps, bool evicting)
{
    if (queue != CACHE_HOT && queue != CACHE_WARM)
        return NO_CAP;
    if (tuning->lru_mode == CACHE_LRU_FLAT)
        return (struct cap){0, 0};

    bool hot = queue == CACHE_HOT;
    uint64_t total = lru_weight(lru);
    if (tuning->lru_mode == CACHE_LRU_SEGMENTED)
        return (struct cap){total * (hot ? tuning->hot_lru_pct : tuning->warm_lru_pct) / 100,
                            age_cap(&lru->queues[CACHE_COLD], stamps,
                                    hot ? tuning->hot_max_factor : tuning->warm_max_factor)};
    if (hot)
        return (struct cap){adaptive_hot_cap(total), UINT32_MAX};
    /* Until something has to go, ranking the items in use is wasted work. */
    return evicting ? (struct cap){adaptive_warm_cap(&lru->adaptive, total), UINT32_MAX} : NO_CAP;
}

enum cache_queue policy_next_in_line(const struct cache_tuning *tuning, const struct lru *lru)
{
    /* Adaptive mode's HOT is so short that it holds little but what was just stored. */
    if (policy_is_adaptive(tuning) &&
        queue_weight(&lru->queues[CACHE_WARM]) > adaptive_warm_cap(&lru->adaptive, lru_weight(lru)))
        return CACHE_WARM;
    return queue_items(&lru->queues[CACHE_HOT]) > 0 ? CACHE_HOT : CACHE_WARM;
}

/* ---- Moving on ---- */

static bool is_only_rewritten(const struct item *item)
{
    return item->heat == 1 && !item->fetched;
}

bool policy_judge_cold(const struct cache_tuning *tuning, const struct lru *lru, struct item *item)
{
    if (!policy_is_adaptive(tuning))
        return item->heat > 0;
    if (is_only_rewritten(item))
        return false;
    /* A scan may well read each key once. */
    if (item->heat == HEAT_FIRST_READ && adaptive_is_calm(&lru->adaptive))
        item_set_heat(item, 0);
    return item->heat > 0;
}

enum cache_queue policy_promote(const struct cache_tuning *tuning, struct item *item)
{
    item_set_heat(item, policy_is_adaptive(tuning) ? adaptive_heat_from_cold(item->was_warm) : 0);
    return tuning->lru_mode == CACHE_LRU_FLAT ? CACHE_COLD : CACHE_WARM;
}

/* Reads in HOT mostly belong to the event that stored the item, and say little about later ones. */
static bool warm_takes_bursts(const struct lru *lru)
{
    return adaptive_is_calm(&lru->adaptive) ||
           adaptive_warm_is_sparse(&lru->adaptive, queue_weight(&lru->queues[CACHE_WARM]),
                                   lru_weight(lru));
}

/*
 * A key may come back to any arena, so they all count the same generations. And each sees only its
 * share of the ghost hits, too few to hold WARM's cap steady, so it takes the mean of all the caps.
 */
static NEVER_INLINE void share_half_turn(struct lru *lru, uint64_t warm_items)
{
    uint64_t total = warm_items;
    for (const struct lru *other = lru->sibling; other != lru; other = other->sibling) {
        uint64_t items = queue_items(&other->queues[CACHE_WARM]);
        total += items;
        if (items > 0)
            adaptive_blend_cap(&lru->adaptive, &other->adaptive, (double)items / (double)total);
    }
    struct lru *each = lru;
    do
        adaptive_note_half_turn(&each->adaptive, (double)warm_items / (double)total);
    while ((each = each->sibling) != lru);
}

static unsigned fate_in_warm(struct lru *lru, struct item *item)
{
    uint64_t warm_items = queue_items(&lru->queues[CACHE_WARM]);
    if (adaptive_note_pass(&lru->adaptive, warm_items))
        share_half_turn(lru, warm_items);
    if (item->heat > 0) {
        item_set_heat(item, item->heat - 1U);
        return CACHE_WARM;
    }
    item->was_warm = true;
    return CACHE_COLD;
}

static unsigned adaptive_fate(const struct cache_tuning *tuning, struct lru *lru, struct item *item,
                              bool pressed)
{
    if (item->queue == CACHE_WARM)
        return pressed ? fate_in_warm(lru, item) : FATE_STAY;

    bool cold = item->queue == CACHE_COLD;
    if (cold)
        store_relaxed(&lru->tail_was_warm, item->was_warm);
    bool rewritten = is_only_rewritten(item);
    if (cold ? policy_judge_cold(tuning, lru, item)
             : item->heat > 0 && !rewritten && warm_takes_bursts(lru))
        return policy_promote(tuning, item);
    if (!pressed)
        return FATE_STAY;

    item_set_heat(item, 0);
    if (rewritten)
        return CACHE_HOT;
    return cold ? FATE_EVICT : CACHE_COLD;
}

unsigned policy_fate(const struct cache_tuning *tuning, struct lru *lru, struct item *item,
                     bool pressed)
{
    if (item->queue == CACHE_TEMP)
        return FATE_STAY;
    if (policy_is_adaptive(tuning))
        return adaptive_fate(tuning, lru, item, pressed);
    if (item->heat > 0)
        return policy_promote(tuning, item);
    if (!pressed)
        return FATE_STAY;
    return item->queue == CACHE_COLD ? FATE_EVICT : CACHE_COLD;
}

void policy_note_eviction(const struct cache_tuning *tuning, struct lru *lru,
                          _Atomic uint64_t *ghosts, uint64_t hash, const struct item *item,
                          uint32_t age)
{
    store_relaxed(&lru->evicted_age, age);
    if (policy_is_adaptive(tuning))
        ghosts_add(ghosts, hash,
                   adaptive_note_eviction(&lru->adaptive, lru_items(lru), item->was_warm));
}
