/*
 * Which class gives up memory: the one whose next victim has been idle longest for what it is
 * worth. Only ratios of ages count, so the pace of the traffic does not.
 */
#include "cache/policy.h"

/* The worth of an item whose key is sure to come back, where one that is not is worth 1. */
#define WORTH_MAX 3.0
/* With this return rate a class is short of memory, and is no scan. */
#define RETURN_RATE_SHORT 0.125

/* Another class pays only if it is clearly more idle, so that a steady mix moves no pages. */
#define MARGIN 1.125
/* For ages too short for stamps to tell apart. A class that is short of memory gets the benefit. */
#define DOUBT_STAMPS 0.75
#define DOUBT_STAMPS_WHEN_SHORT 0.25

#define NEVER_OLD_ENOUGH UINT32_MAX

/* What a class would evict next. */
struct prospect {
    uint32_t age;
    bool proven; /* it has been in adaptive mode's WARM */
};

static bool find_prospect(const struct cache_worker *worker, unsigned class_id, struct epoch epoch,
                          struct prospect *prospect)
{
    static const enum cache_queue order[] = {CACHE_COLD, CACHE_HOT, CACHE_WARM};
    const struct lru *lru = &worker->cache->lrus[class_id];
    for (size_t i = 0; i < ARRAY_LENGTH(order); i++) {
        const struct queue *queue = &lru->queues[order[i]];
        if (counter_read(&queue->items) > 0) {
            prospect->age = stamp_age(load_relaxed(&queue->tail_stamp), epoch);
            prospect->proven = policy_is_adaptive(worker) &&
                               (order[i] == CACHE_WARM || load_relaxed(&lru->tail_was_warm));
            return true;
        }
    }
    return false;
}

static double return_rate(const struct cache_worker *worker, unsigned class_id)
{
    const struct balance *balance = &worker->cache->lrus[class_id].balance;
    return policy_is_adaptive(worker) ? balance_return_rate(balance) : 0;
}

/* Small items earn more hits for each byte: the smallest class counts double the largest. */
static double size_bonus(unsigned class_id)
{
    return 2.0 * CACHE_CLASSES / (CACHE_CLASSES + class_id);
}

static double worth(const struct cache_worker *worker, unsigned class_id)
{
    return size_bonus(class_id) * (1 + (WORTH_MAX - 1) * return_rate(worker, class_id));
}

static uint64_t bytes_of(const struct cache *cache, unsigned class_id)
{
    return lru_weight(&cache->lrus[class_id]) * cache->slabs.classes.chunk_size[class_id];
}

static uint32_t to_age(double stamps)
{
    return (uint32_t)MIN(MAX(stamps, 1), AGE_MAX);
}

/* One class's search for a victim among the others. */
struct claim {
    const struct cache_worker *worker;
    unsigned needy;
    struct epoch epoch;
    double bar;      /* the idleness to beat: age over worth */
    bool maybe_scan; /* then it pays dearly for proven items, and cannot have them all */
};

static double proven_worth(const struct claim *claim, unsigned class_id)
{
    return claim->maybe_scan ? size_bonus(class_id) * WORTH_MAX : worth(claim->worker, class_id);
}

/* Up to half the memory, however idle, is kept from a scan. */
static bool is_sheltered(const struct claim *claim, unsigned class_id)
{
    const struct cache *cache = claim->worker->cache;
    if (!claim->maybe_scan)
        return false;
    uint64_t bytes = bytes_of(cache, class_id);
    uint64_t others = load_relaxed(&cache->slabs.classes_present) & ~class_bit(class_id);
    for (others &= ~class_bit(claim->needy); others;) {
        unsigned other = class_pop(&others);
        if (load_relaxed(&cache->lrus[other].tail_was_warm))
            bytes += bytes_of(cache, other);
    }
    return bytes <= load_relaxed(&cache->slabs.limit) * SLAB_PAGE_SIZE / 2;
}

/* The idlest of `classes` that is over the bar, or 0. */
static unsigned idlest(const struct claim *claim, uint64_t classes, bool *proven)
{
    unsigned found = 0;
    double highest = claim->bar;
    while (classes) {
        unsigned class_id = class_pop(&classes);
        struct prospect prospect;
        if (!find_prospect(claim->worker, class_id, claim->epoch, &prospect))
            continue;
        double idleness = prospect.age / (prospect.proven ? proven_worth(claim, class_id)
                                                          : worth(claim->worker, class_id));
        if (idleness >= highest) {
            found = class_id;
            highest = idleness;
            *proven = prospect.proven;
        }
    }
    return found;
}

static uint64_t unproven_classes(const struct claim *claim, uint64_t classes)
{
    uint64_t unproven = 0;
    while (classes) {
        unsigned class_id = class_pop(&classes);
        struct prospect prospect;
        if (find_prospect(claim->worker, class_id, claim->epoch, &prospect) && !prospect.proven)
            unproven |= class_bit(class_id);
    }
    return unproven;
}

struct victim policy_choose_victim(const struct cache_worker *worker, unsigned needy,
                                   uint64_t candidates)
{
    struct claim claim = {worker, needy, .epoch = timeline_epoch(&worker->cache->timeline)};
    uint64_t others = candidates & ~class_bit(needy);
    struct prospect own;
    bool proven = false;
    if (others == candidates || !find_prospect(worker, needy, claim.epoch, &own))
        return (struct victim){.class_id = idlest(&claim, others, &proven)};
    if (!others || !worker->tuning.automove)
        return (struct victim){.class_id = needy};

    uint32_t age = MAX(own.age, load_relaxed(&worker->cache->lrus[needy].evicted_age));
    bool is_short = return_rate(worker, needy) >= RETURN_RATE_SHORT;
    double doubt = is_short ? DOUBT_STAMPS_WHEN_SHORT : DOUBT_STAMPS;
    claim.bar = (age * MARGIN + doubt) / worth(worker, needy);
    claim.maybe_scan = policy_is_adaptive(worker) && !is_short;

    unsigned class_id = idlest(&claim, others, &proven);
    if (class_id && proven && is_sheltered(&claim, class_id))
        class_id = idlest(&claim, unproven_classes(&claim, others), &proven);
    if (!class_id)
        return (struct victim){.class_id = needy};
    return (struct victim){
        .class_id = class_id,
        .min_age = to_age(claim.bar * worth(worker, class_id)),
        .min_age_if_was_warm = is_sheltered(&claim, class_id)
                                   ? NEVER_OLD_ENOUGH
                                   : to_age(claim.bar * proven_worth(&claim, class_id)),
    };
}
