/* Which arenas the policy chooses among, and evicting a run from its choice. */
#include "cache/upkeep/victim.h"

#include "cache/upkeep/shares.h"
#include "cache/upkeep/tail.h"

#define NO_CLASSES ((struct class_set){0})
/* The runs between two looks at other arenas are the square of the looks that found nothing. */
#define FAILURES_MAX 32

/* A run is cheaper than one item at a time, but must be a small part of the class. */
static size_t eviction_run(const struct lru *lru)
{
    uint64_t weight = lru_weight(lru);
    return MIN(weight / 128 + 1, RUN_MAX);
}

static struct class_set classes_in(struct arena *arena, uint64_t classes)
{
    struct class_set set = arena_classes(arena);
    set.classes &= classes;
    return set;
}

static struct lru *evict_among(struct cache_worker *worker, struct lru *needy,
                               struct class_set home, struct class_set foreign)
{
    for (;;) {
        struct victim victim =
            class_choice(&worker->tuning, worker_stamps(worker), needy, home, foreign);
        if (!victim.lru || tail_evict(worker, victim, eviction_run(victim.lru)) > 0)
            return victim.lru;
        (victim.lru->arena == needy->arena ? &home : &foreign)->classes &=
            ~bit(victim.lru->class_id);
    }
}

/* Goes on to the next other arena that has pages. Returns how far away it is, or 0. */
static unsigned next_distance(const struct cache *cache, unsigned arena, unsigned distance)
{
    unsigned others = cache->arena_count - 1;
    for (unsigned tries = 0; tries < others; tries++) {
        distance = distance % others + 1;
        if (slabs_present(&cache->arenas[(arena + distance) % cache->arena_count].slabs))
            return distance;
    }
    return 0;
}

/* An arena has no writer if it has wanted no memory for as long as the needy class keeps items. */
static void notice_if_deserted(const struct cache_worker *worker, struct arena *other,
                               const struct lru *needy)
{
    uint32_t quiet_for = stamp_age(load_relaxed(&other->donor.stamp), worker_stamps(worker));
    if (quiet_for <= lru_evicted_age(needy) + 1)
        return;
    for (uint64_t classes = slabs_present(&other->slabs); classes;)
        adaptive_set_deserted(&other->lrus[bit_pop(&classes)].adaptive, true);
}

static struct lru *evict_from(struct cache_worker *worker, struct lru *needy, uint64_t classes)
{
    const struct cache *cache = worker->cache;
    struct arena *arena = &cache->arenas[needy->arena];
    struct donor_search *search = &arena->donor;
    uint32_t now = worker_stamps(worker).now;
    uint32_t runs_to_wait = load_relaxed(&search->runs_to_wait);
    struct lru *victim = NULL;
    if (runs_to_wait > 0 && load_relaxed(&search->stamp) == now) {
        store_relaxed(&search->runs_to_wait, runs_to_wait - 1);
        victim = evict_among(worker, needy, classes_in(arena, classes), NO_CLASSES);
    }

    /* If this arena has nothing to give, every other is tried. */
    unsigned distance = load_relaxed(&search->distance);
    unsigned failures = load_relaxed(&search->failures);
    for (unsigned tries = 0; !victim && tries < cache->arena_count; tries++) {
        if (failures > 0 || distance == 0)
            distance = next_distance(cache, needy->arena, distance);
        struct arena *other = &cache->arenas[(needy->arena + distance) % cache->arena_count];
        if (other != arena)
            notice_if_deserted(worker, other, needy);
        victim = evict_among(worker, needy, classes_in(arena, classes),
                             other != arena ? classes_in(other, classes) : NO_CLASSES);
        failures = victim && victim->arena != needy->arena ? 0 : MIN(failures + 1, FAILURES_MAX);
        store_relaxed(&search->stamp, now);
        store_relaxed(&search->distance, (uint8_t)distance);
        store_relaxed(&search->failures, (uint8_t)failures);
        store_relaxed(&search->runs_to_wait, failures * failures);
    }
    return victim;
}

struct lru *evict_for(struct cache_worker *worker, struct lru *needy)
{
    uint64_t classes = shares_victims(worker);
    struct lru *victim = evict_from(worker, needy, classes);
    return victim || classes == UINT64_MAX ? victim : evict_from(worker, needy, ~classes);
}

struct victim victim_idlest(struct cache_worker *worker, struct eviction_round *round,
                            uint64_t classes)
{
    const struct cache *cache = worker->cache;
    struct victim victim = {0};
    for (unsigned tries = 0; !victim.lru && tries < cache->arena_count; tries++) {
        round->next = (round->next + 1) % cache->arena_count;
        victim = class_choice(&worker->tuning, worker_stamps(worker), NULL,
                              classes_in(&cache->arenas[round->donor], classes),
                              round->next != round->donor
                                  ? classes_in(&cache->arenas[round->next], classes)
                                  : NO_CLASSES);
    }
    if (victim.lru)
        round->donor = victim.lru->arena;
    return victim;
}

size_t evict_for_system(struct cache_worker *worker, struct eviction_round *round)
{
    struct victim victim = victim_idlest(worker, round, shares_victims(worker));
    if (!victim.lru)
        victim = victim_idlest(worker, round, UINT64_MAX);
    return victim.lru ? tail_evict(worker, victim, RUN_MAX) * victim.lru->chunk_size : 0;
}
