/*
 * Which class gives up memory: the one whose next victim has been idle longest for what it is
 * worth. Only ratios of ages count, so the pace of the traffic does not.
 */
#include "cache/policy/class_choice.h"

#include "cache/policy/rules.h"

/* The worth of an item whose key is sure to come back, where one that is not is worth 1. */
#define WORTH_MAX 3.0
/* In a deserted arena, WARM has to stand in for the one that its items would be in with a writer.
 */
#define WORTH_WHEN_DESERTED 8.0
/* With this return rate a class is short of memory, and is no scan. */
#define RETURN_RATE_SHORT 0.125

/* Another class pays only if it is clearly more idle, so that a steady mix moves no pages. */
#define MARGIN 1.125
/* For ages too short for stamps to tell apart. A class that is short of memory gets the benefit. */
#define DOUBT_STAMPS 0.75
#define DOUBT_STAMPS_WHEN_SHORT 0.25

#define NEVER_OLD_ENOUGH UINT32_MAX

/* One class's search for a victim among the others. */
struct search {
    const struct cache_tuning *tuning;
    struct stamps stamps;
    const struct lru *needy;
    struct class_set home, foreign;
    double bar;      /* the idleness to beat: age over worth */
    bool maybe_scan; /* then it pays dearly for proven items, and cannot have them all */
};

/* What a class would evict next. */
struct prospect {
    struct lru *lru; /* NULL if it has nothing */
    uint32_t age;
    bool proven; /* it has been in adaptive mode's WARM */
    double idleness;
};

static struct prospect prospect_of(const struct search *search, struct lru *lru)
{
    static const enum cache_queue order[] = {CACHE_COLD, CACHE_HOT, CACHE_WARM};
    for (size_t i = 0; i < ARRAY_LENGTH(order); i++) {
        const struct queue *queue = &lru->queues[order[i]];
        if (queue_items(queue) > 0)
            return (struct prospect){
                lru, queue_age(queue, search->stamps),
                .proven = policy_is_adaptive(search->tuning) &&
                          (order[i] == CACHE_WARM || load_relaxed(&lru->tail_was_warm))};
    }
    return (struct prospect){0};
}

static double return_rate(const struct search *search, const struct lru *lru)
{
    /* An arena that takes no new keys has learnt nothing lately. */
    if (search->needy && search->needy->class_id == lru->class_id)
        lru = search->needy;
    return policy_is_adaptive(search->tuning) ? adaptive_return_rate(&lru->adaptive) : 0;
}

/* Small items earn more hits for each byte: the smallest class counts double the largest. */
static double size_bonus(const struct lru *lru)
{
    return 2.0 * CACHE_CLASSES / (CACHE_CLASSES + lru->class_id);
}

/* A class of the needy one's own arena may have been, and have had no new key since. */
static bool is_deserted(const struct search *search, const struct lru *lru)
{
    return search->needy && lru->arena != search->needy->arena &&
           adaptive_is_deserted(&lru->adaptive);
}

static double worth(const struct search *search, const struct lru *lru, bool proven)
{
    double usual = size_bonus(lru) * (1 + (WORTH_MAX - 1) * return_rate(search, lru));
    if (proven && is_deserted(search, lru))
        return usual * WORTH_WHEN_DESERTED;
    return proven && search->maybe_scan ? size_bonus(lru) * WORTH_MAX : usual;
}

static uint64_t proven_bytes(const struct search *search, struct class_set set,
                             const struct lru *lru)
{
    uint64_t bytes = 0;
    while (set.classes) {
        const struct lru *other = &set.lrus[bit_pop(&set.classes)];
        if (other == lru || (other != search->needy && load_relaxed(&other->tail_was_warm)))
            bytes += lru_weight(other) * other->chunk_size;
    }
    return bytes;
}

/* Up to half the memory of the arenas concerned, however idle, is kept from a scan. */
static bool is_protected(const struct search *search, const struct lru *lru)
{
    return search->maybe_scan && !is_deserted(search, lru) &&
           proven_bytes(search, search->home, lru) + proven_bytes(search, search->foreign, lru) <=
               (search->home.arena_bytes + search->foreign.arena_bytes) / 2;
}

/* The idlest of the set that is over the bar, or else `found`. */
static struct prospect idlest_of(const struct search *search, struct class_set set, double bar,
                                 bool proven_too, struct prospect found)
{
    while (set.classes) {
        struct lru *lru = &set.lrus[bit_pop(&set.classes)];
        struct prospect prospect = prospect_of(search, lru);
        if (!prospect.lru || lru == search->needy || (prospect.proven && !proven_too))
            continue;
        prospect.idleness = prospect.age / worth(search, lru, prospect.proven);
        if (prospect.idleness >= bar) {
            found = prospect;
            bar = prospect.idleness;
        }
    }
    return found;
}

static struct prospect idlest(const struct search *search, bool proven_too)
{
    struct prospect found =
        idlest_of(search, search->home, search->bar, proven_too, (struct prospect){0});
    double bar = found.lru ? found.idleness * MARGIN + DOUBT_STAMPS_WHEN_SHORT : search->bar;
    return idlest_of(search, search->foreign, bar, proven_too, found);
}

static uint32_t age_to_beat(const struct search *search, const struct lru *lru, bool proven)
{
    double stamps = search->bar * worth(search, lru, proven);
    return (uint32_t)MIN(MAX(stamps, 1), AGE_MAX);
}

struct victim class_choice(const struct cache_tuning *tuning, struct stamps stamps,
                           struct lru *needy, struct class_set home, struct class_set foreign)
{
    struct search search = {tuning, stamps, needy, home, .foreign = foreign};
    struct prospect own = {0};
    if (needy && (home.classes & bit(needy->class_id)))
        own = prospect_of(&search, needy);
    if (!own.lru)
        return (struct victim){.lru = idlest(&search, true).lru};
    if (!tuning->automove) {
        search.home.classes &= bit(needy->class_id);
        search.foreign.classes &= bit(needy->class_id);
    }
    if (search.home.classes == bit(needy->class_id) && !search.foreign.classes)
        return (struct victim){.lru = needy};

    uint32_t evicted_age = lru_evicted_age(needy);
    bool is_short = return_rate(&search, needy) >= RETURN_RATE_SHORT;
    double doubt = is_short ? DOUBT_STAMPS_WHEN_SHORT : DOUBT_STAMPS;
    search.bar = (MAX(own.age, evicted_age) * MARGIN + doubt) / worth(&search, needy, false);
    search.maybe_scan = policy_is_adaptive(tuning) && !is_short;

    struct prospect other = idlest(&search, true);
    if (other.proven && is_protected(&search, other.lru))
        other = idlest(&search, false);
    if (!other.lru)
        return (struct victim){.lru = needy};
    return (struct victim){
        .lru = other.lru,
        .min_age = age_to_beat(&search, other.lru, false),
        .min_age_if_was_warm = is_protected(&search, other.lru)
                                   ? NEVER_OLD_ENOUGH
                                   : age_to_beat(&search, other.lru, true),
    };
}
