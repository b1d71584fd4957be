/* From a worker's ring of bumps to the head of WARM. */
#include "cache/upkeep/bumps.h"

#include "cache/core/prefetch.h"
#include "cache/core/queueing.h"
#include "cache/policy/rules.h"

/* Under the item lock. */
static void promote_if_earned(struct cache_worker *worker, struct chunk chunk)
{
    struct item *item = chunk.item;
    unsigned heat = item->heat;
    if (item->queue != CACHE_COLD ||
        !policy_judge_cold(&worker->tuning, lru_of(worker, chunk), item))
        return;
    if (!requeue(worker, chunk, policy_promote(&worker->tuning, item)))
        item_set_heat(item, heat);
    else if (item->queue == CACHE_WARM)
        COUNT(worker, item_class(chunk), moves_to_warm);
}

static void carry_out(struct cache_worker *worker, const struct hashed_ref *run, size_t count)
{
    const struct index *index = &worker->cache->index;
    prefetch_run(worker->cache, run, count);

    for (size_t i = 0; i < count; i++) {
        item_lock(index, run[i].hash);
        if (index_contains(index, run[i].hash, run[i].ref))
            promote_if_earned(worker, worker_chunk(worker, run[i].ref));
        item_unlock(index, run[i].hash);
    }
}

bool bumps_drain(struct cache_worker *worker, struct cache_worker *owner)
{
    size_t waiting = bump_ring_count(&owner->bumps);
    if (waiting == 0)
        return false;
    flush_pushes(worker);
    struct hashed_ref run[RUN_MAX];
    size_t done = 0;
    for (size_t count; done < waiting && (count = bump_ring_take(&owner->bumps, run));
         done += count)
        carry_out(worker, run, count);
    return done > 0;
}

bool bumps_drain_all(struct cache_worker *worker)
{
    bool any = false;
    FOR_EACH_WORKER(owner, worker->cache)
        any |= bumps_drain(worker, owner);
    flush_pushes(worker);
    return any;
}
