#include "cache/policy.h"

#define NO_CAP ((struct cap){UINT64_MAX, UINT32_MAX})

/* Adaptive mode's HOT is only as long as it takes for a burst of related reads to end. */
#define ADAPTIVE_HOT_PCT 4
/* Below this share of its class, WARM also takes items on the strength of such a burst. */
#define WARM_SPARSE_SHARE 0.4

/* An item that comes back to WARM has shown twice that it belongs there. */
#define HEAT_BACK_FROM_COLD 1
#define HEAT_BACK_FROM_HISTORY 2

/* One new key in eight counts towards its class's return rate, which keeps that line cool. */
#define SAMPLE_MASK (UINT64_C(7) << 16)

/* ---- Entering ---- */

static enum cache_queue admit_new_key(struct cache_worker *worker, uint64_t hash, unsigned class_id,
                                      struct item *item)
{
    struct lru *lru = &worker->cache->lrus[class_id];
    struct recollection recollection = history_recall(&worker->cache->history, hash);
    if ((hash & SAMPLE_MASK) == 0 || class_id == LARGE_CLASS)
        balance_note_arrival(lru, recollection.found);
    if (!recollection.found)
        return CACHE_HOT;

    COUNT(worker, class_id, history_hits);
    struct comeback comeback = balance_note_return(lru, recollection);
    if (!comeback.in_time)
        return CACHE_HOT;
    item_set_heat(item, comeback.was_warm ? HEAT_BACK_FROM_HISTORY : 0);
    return CACHE_WARM;
}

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

    if (!old)
        return admit_new_key(worker, hash, class_id, item);
    item->heat = old->heat;
    return old->queue == CACHE_WARM ? CACHE_WARM : CACHE_HOT;
}

/* ---- Caps ---- */

/* Ages are compared in whole seconds, in the item's favour: at high rates, less is only noise. */
static uint32_t age_cap(const struct cache_worker *worker, const struct queue *cold, double factor)
{
    if (counter_read(&cold->items) == 0)
        return UINT32_MAX;
    struct epoch epoch = timeline_epoch(&worker->cache->timeline);
    uint32_t seconds = stamp_age(load_relaxed(&cold->tail_stamp), epoch) / STAMPS_PER_SECOND;
    double allowed = MIN(factor * (seconds + 1), (double)AGE_MAX / STAMPS_PER_SECOND);
    return ((uint32_t)allowed + 1) * STAMPS_PER_SECOND - 1;
}

static bool warm_is_above(const struct lru *lru, double share)
{
    return (double)counter_read(&lru->queues[CACHE_WARM].weight) > share * (double)lru_weight(lru);
}

struct cap policy_cap(const struct cache_worker *worker, unsigned class_id, enum cache_queue queue,
                      bool evicting)
{
    const struct cache_tuning *tuning = &worker->tuning;
    const struct lru *lru = &worker->cache->lrus[class_id];
    if (queue != CACHE_HOT && queue != CACHE_WARM)
        return NO_CAP;
    if (tuning->lru_mode == CACHE_LRU_FLAT)
        return (struct cap){0, 0};

    bool hot = queue == CACHE_HOT;
    uint64_t total = lru_weight(lru);
    if (tuning->lru_mode == CACHE_LRU_SEGMENTED)
        return (struct cap){total * (hot ? tuning->hot_lru_pct : tuning->warm_lru_pct) / 100,
                            age_cap(worker, &lru->queues[CACHE_COLD],
                                    hot ? tuning->hot_max_factor : tuning->warm_max_factor)};
    if (hot)
        return (struct cap){total * ADAPTIVE_HOT_PCT / 100, UINT32_MAX};
    /* Until something has to go, ranking the items in use is wasted work. */
    if (!evicting)
        return NO_CAP;
    return (struct cap){(uint64_t)((double)total * balance_warm_share(&lru->balance)), UINT32_MAX};
}

enum cache_queue policy_next_in_line(const struct cache_worker *worker, unsigned class_id)
{
    const struct lru *lru = &worker->cache->lrus[class_id];
    /* Adaptive mode's HOT is so short that it holds little but what was just stored. */
    if (policy_is_adaptive(worker) && warm_is_above(lru, balance_warm_share(&lru->balance)))
        return CACHE_WARM;
    return counter_read(&lru->queues[CACHE_HOT].items) > 0 ? CACHE_HOT : CACHE_WARM;
}

/* ---- Moving on ---- */

static bool is_only_rewritten(const struct item *item)
{
    return item->heat == 1 && !item->fetched;
}

bool policy_judge_cold(const struct cache_worker *worker, unsigned class_id, struct item *item)
{
    if (!policy_is_adaptive(worker))
        return item->heat > 0;
    if (is_only_rewritten(item))
        return false;
    /* A scan may well read each key once. */
    if (item->heat == HEAT_FIRST_READ && balance_is_calm(&worker->cache->lrus[class_id].balance))
        item_set_heat(item, 0);
    return item->heat > 0;
}

enum cache_queue policy_promote(const struct cache_worker *worker, struct item *item)
{
    item_set_heat(item, policy_is_adaptive(worker) && item->was_warm ? HEAT_BACK_FROM_COLD : 0);
    return worker->tuning.lru_mode == CACHE_LRU_FLAT ? CACHE_COLD : CACHE_WARM;
}

/* Reads in HOT mostly belong to the event that stored the item, and say little about later ones. */
static bool warm_takes_bursts(const struct lru *lru)
{
    return balance_is_calm(&lru->balance) ||
           !warm_is_above(lru, MIN(balance_warm_share(&lru->balance), WARM_SPARSE_SHARE));
}

static unsigned fate_in_warm(struct lru *lru, struct item *item)
{
    balance_note_pass(lru);
    if (item->heat > 0) {
        item_set_heat(item, item->heat - 1U);
        return CACHE_WARM;
    }
    if (item_is_unshared(item))
        item->was_warm = true;
    return CACHE_COLD;
}

static unsigned adaptive_fate(const struct cache_worker *worker, unsigned class_id,
                              struct item *item, bool pressed)
{
    struct lru *lru = &worker->cache->lrus[class_id];
    if (item->queue == CACHE_WARM)
        return pressed ? fate_in_warm(lru, item) : FATE_STAY;

    bool cold = item->queue == CACHE_COLD;
    if (cold)
        store_relaxed(&lru->tail_was_warm, item->was_warm);
    bool rewritten = is_only_rewritten(item);
    if (cold ? policy_judge_cold(worker, class_id, item)
             : item->heat > 0 && !rewritten && warm_takes_bursts(lru))
        return policy_promote(worker, item);
    if (!pressed)
        return FATE_STAY;

    item_set_heat(item, 0);
    if (rewritten)
        return CACHE_HOT;
    return cold ? FATE_EVICT : CACHE_COLD;
}

unsigned policy_fate(const struct cache_worker *worker, unsigned class_id, struct item *item,
                     bool pressed)
{
    if (item->queue == CACHE_TEMP)
        return FATE_STAY;
    if (policy_is_adaptive(worker))
        return adaptive_fate(worker, class_id, item, pressed);
    if (item->heat > 0)
        return policy_promote(worker, item);
    if (!pressed)
        return FATE_STAY;
    return item->queue == CACHE_COLD ? FATE_EVICT : CACHE_COLD;
}

void policy_note_eviction(struct cache_worker *worker, uint64_t hash, unsigned class_id,
                          const struct item *item)
{
    struct cache *cache = worker->cache;
    if (policy_is_adaptive(worker))
        history_remember(&cache->history, hash,
                         balance_note_eviction(&cache->lrus[class_id], item->was_warm));
}
