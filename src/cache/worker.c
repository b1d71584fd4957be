/* Workers, and the beginning and end of their batches. */
#include <sys/mman.h>

#include "cache/admin.h"
#include "cache/budget.h"
#include "cache/lru.h"
#include "cache/maintainer.h"
#include "cache/room.h"

/* A batch takes this many CAS numbers at once, and gives back the rest if nobody took more. */
#define CAS_BLOCK 128
#define CAS_RETURNS_SKIPPED 64

struct cache_worker *cache_worker_open(struct cache *cache, void *context)
{
    struct cache_worker *worker = cache->workers;
    while (worker && atomic_exchange(&worker->open, true))
        worker = worker->next;

    if (!worker) {
        /* Mapped, so that the counters and stashes of classes not in use are never resident. */
        worker =
            mmap(NULL, sizeof *worker, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (worker == MAP_FAILED)
            return NULL;
        worker->cache = cache;
        worker->open = true;
        worker->next = cache->workers;
        while (!atomic_compare_exchange_weak(&cache->workers, &worker->next, worker))
            continue;
    }
    worker->context = context;
    return worker;
}

void cache_worker_close(struct cache_worker *worker)
{
    if (worker)
        worker->open = false;
}

void workers_destroy(struct cache *cache)
{
    while (cache->workers) {
        struct cache_worker *worker = cache->workers;
        cache->workers = worker->next;
        munmap(worker, sizeof *worker);
    }
}

void cache_batch_begin(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    assert(!load_relaxed(&worker->in_batch));
    store_relaxed(&worker->in_batch, true);
    worker->now_ms = timeline_advance(&cache->timeline);
    worker->now = expiry_from_ms(worker->now_ms);
    worker->observed = load_relaxed(&cache->observed);

    unsigned version = cache->tuning_version;
    if (unlikely(version != worker->tuning_version)) {
        worker->tuning_version = version;
        worker->tuning = cache_tuning(cache);
    }
}

void worker_settle(struct cache_worker *worker)
{
    if (worker->join_count > 0)
        lru_finish_joins(worker);
    if (worker->stashed_classes)
        room_return_stashes(worker);
}

/* That keeps one client's numbers in sequence. While others take numbers too, it only costs. */
static void give_back_cas_numbers(struct cache_worker *worker)
{
    uint64_t end = worker->cas_end;
    if (worker->cas_returns_to_skip > 0)
        worker->cas_returns_to_skip--;
    else if (!atomic_compare_exchange_strong(&worker->cache->next_cas, &end, worker->next_cas))
        worker->cas_returns_to_skip = CAS_RETURNS_SKIPPED;
    worker->cas_end = worker->next_cas;
}

void cache_batch_end(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    if (unlikely(worker->grew_index)) {
        worker->grew_index = false;
        budget_step(worker);
        background_wake(&cache->maintainer_thread);
    }
    if (worker->bumped) {
        worker->bumped = false;
        if (worker->tuning.lru_mode == CACHE_LRU_FLAT) {
            lru_drain_bumps(worker, worker);
        } else {
            maintainer_nudge(cache);
        }
    }
    if (worker->join_count >= RUN_MAX / 2)
        maintainer_nudge(cache);
    if (worker->next_cas != worker->cas_end)
        give_back_cas_numbers(worker);
    worker_settle(worker);
    store_relaxed(&worker->in_batch, false);
}

uint64_t worker_next_cas(struct cache_worker *worker, uint64_t previous)
{
    _Atomic uint64_t *shared = &worker->cache->next_cas;
    uint64_t cas;
    do {
        /* If no worker has a later block, a later `previous` was a client's choice. */
        bool overtaken = worker->next_cas <= previous && load_relaxed(shared) != worker->cas_end;
        if (worker->next_cas == worker->cas_end || overtaken) {
            worker->next_cas = atomic_fetch_add(shared, CAS_BLOCK);
            worker->cas_end = worker->next_cas + CAS_BLOCK;
        }
        cas = worker->next_cas++;
    } while (unlikely(cas == previous));
    return cas;
}

NEVER_INLINE void worker_report(struct cache_worker *worker, struct cache_event event, item_ref ref)
{
    const struct cache *cache = worker->cache;
    if (ref) {
        const struct item *item = worker_item(worker, ref);
        event.key = item_key(item);
        event.value_length = item_value_length(item);
        event.class_id = (uint8_t)item_class(worker_chunk(worker, ref));
        event.seconds_left = cache_seconds_left(worker, load_relaxed(&item->expiry));
        event.idle_seconds = item_age(item, timeline_epoch(&cache->timeline)) / STAMPS_PER_SECOND;
        event.fetched = item->fetched;
    }
    cache->config.observer(cache->config.observer_owner, worker->context, &event);
}
