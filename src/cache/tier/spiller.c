/* The spiller's round: which class it takes from, when it gives up, and how long it rests. */
#include "cache/tier/spiller.h"

#include <stdlib.h>

#include "cache/core/batch.h"
#include "cache/tier/room.h"
#include "cache/tier/spill.h"
#include "cache/upkeep/shares.h"
#include "cache/upkeep/victim.h"

#define RUNS_PER_ROUND 64
/* After so long without freeing the memory that is wanted, nobody waits for it any more. */
#define STALL_MS 2000
#define REST_US 1000000
#define REST_WATCHING_AGES_US 50000
#define REST_THWARTED_US 5000
/* Even at an age of 0, an item that is in constant use stays. */
#define AGE_MIN_STAMPS (STAMPS_PER_SECOND / 16)
/* The log takes no larger value. */
#define VALUE_MAX (256 * MIB)

/* Its own thread's. */
struct spiller {
    struct eviction_round arenas;
    int64_t content_ms; /* when it last freed memory, or had no need to */
    bool is_thwarted;
    size_t span_capacity;
    struct iovec spans[];
};

struct spiller *spiller_new(const struct cache_config *config)
{
    size_t spans = pieces_for(MIN(config->item_size_max, VALUE_MAX)) + 1;
    struct spiller *spiller = calloc(1, sizeof *spiller + spans * sizeof(struct iovec));
    if (spiller)
        spiller->span_capacity = spans;
    return spiller;
}

static uint64_t value_classes(const struct cache_worker *worker)
{
    return shares_value_classes(worker->cache, &worker->tuning);
}

static bool wants_room(struct cache_worker *worker)
{
    return room_is_wanted(worker->cache) && shares_bytes(worker->cache, value_classes(worker)) > 0;
}

static bool spill_for_room(struct spill *spill)
{
    struct cache_worker *worker = spill->worker;
    uint64_t classes = value_classes(worker);
    unsigned runs = 0;
    while (runs < RUNS_PER_ROUND && spill->status == FLASH_OK && room_is_wanted(worker->cache)) {
        struct victim victim = victim_idlest(worker, &worker->cache->tier.spiller->arenas, classes);
        if (!victim.lru)
            break;
        if (spill_run(spill, victim, worker->cache->config.evict))
            runs++;
        else
            classes &= ~bit(victim.lru->class_id);
        classes &= value_classes(worker);
    }
    return runs > 0;
}

/* Whether what the class would evict next seems to have been idle for that long. */
static bool has_aged(const struct lru *lru, struct stamps stamps, uint32_t age)
{
    static const enum cache_queue order[] = {CACHE_COLD, CACHE_HOT, CACHE_WARM};
    for (size_t i = 0; i < ARRAY_LENGTH(order); i++)
        if (queue_items(&lru->queues[order[i]]) > 0)
            return queue_age(&lru->queues[order[i]], stamps) >= age;
    return false;
}

static bool watches_ages(const struct cache_worker *worker)
{
    return worker->tuning.flash_item_age < AGE_MAX / STAMPS_PER_SECOND;
}

static bool spill_aged(struct spill *spill)
{
    struct cache_worker *worker = spill->worker;
    uint32_t age = MAX(worker->tuning.flash_item_age * STAMPS_PER_SECOND, AGE_MIN_STAMPS);
    bool freed = false;
    FOR_EACH_ARENA(arena, worker->cache) {
        for (uint64_t classes = slabs_present(&arena->slabs);
             spill->status == FLASH_OK && (classes &= value_classes(worker));) {
            struct lru *lru = &arena->lrus[bit_pop(&classes)];
            if (has_aged(lru, worker_stamps(worker), age))
                freed |= spill_run(spill, (struct victim){lru, age, age}, false);
        }
    }
    return freed;
}

bool spiller_step(struct cache_worker *worker)
{
    struct tier *tier = &worker->cache->tier;
    struct spiller *spiller = tier->spiller;
    struct spill spill = {worker, spiller->spans, spiller->span_capacity, FLASH_OK};
    batch_begin(worker);
    if (!spiller->is_thwarted)
        spiller->content_ms = worker->now_ms;
    bool freed = spill_for_room(&spill);
    if (watches_ages(worker))
        freed |= spill_aged(&spill);

    bool is_short = wants_room(worker);
    if (!is_short)
        store_relaxed(&tier->awaited, 0);
    spiller->is_thwarted = is_short && !freed;
    bool is_failing = spill.status == FLASH_FAILING;
    set_if_changed(&tier->is_failing, is_failing);
    set_if_changed(&tier->is_stalled,
                   is_failing ||
                       (spiller->is_thwarted && worker->now_ms - spiller->content_ms >= STALL_MS));
    batch_end(worker);
    return freed;
}

int64_t spiller_round(void *context)
{
    struct cache_worker *worker = context;
    struct tier *tier = &worker->cache->tier;
    if (spiller_step(worker))
        return 0;
    if (tier->spiller->is_thwarted)
        return load_relaxed(&tier->is_stalled) ? REST_WATCHING_AGES_US : REST_THWARTED_US;
    store_relaxed(&tier->is_dozing, true);
    return watches_ages(worker) ? REST_WATCHING_AGES_US : REST_US;
}
