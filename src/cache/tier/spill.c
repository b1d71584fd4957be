/*
 * A run is chosen, written and swapped, in three steps. Its items are held throughout, and stay
 * linked. A held value cannot change, so an item that is still linked at the end is the one that
 * was written.
 */
#include "cache/tier/spill.h"

#include "cache/core/batch.h"
#include "cache/core/events.h"
#include "cache/core/link.h"
#include "cache/core/stub.h"
#include "cache/memory/value.h"
#include "cache/tier/sweep.h"
#include "cache/upkeep/make_room.h"
#include "cache/upkeep/tail.h"

/* A sweep that rescues much may free too little for the record in hand. */
#define SWEEPS_MAX 4

struct departure {
    enum {
        STAYS,
        IS_WRITTEN,
        IS_UNFIT, /* for the log */
    } fate;
    struct flash_place place;
};

static size_t stub_size(const struct item *item, enum item_kind kind)
{
    return item_prefix(item->key_length, kind, item->has_flags) + STUB_BYTES;
}

/* ---- Writing, outside a batch ---- */

static bool is_worth_writing(const struct cache_worker *worker, const struct item *item)
{
    if (item_is_chained(item))
        return item_size(item) >= worker->tuning.flash_item_size;
    return item_size(item) >= stub_size(item, item->kind) * 4 / 3;
}

static enum flash_status append(struct spill *spill, item_ref ref, struct flash_place *place)
{
    struct cache *cache = spill->worker->cache;
    struct cache_hold value = value_start(&cache->pages, ref);
    if (pieces_for(value.remaining) >= spill->span_capacity)
        return FLASH_TOO_LARGE;
    /* A CAS can change on flash, so it is the place that tells one version from another. */
    struct flash_record record = {
        .key = item_key(item_at(&cache->pages, ref)),
        .cas = FLASH_ANY_CAS,
        .value = spill->spans,
        .span_count = value_spans(&cache->pages, &value, spill->spans, spill->span_capacity),
    };
    for (unsigned sweeps = 0;; sweeps++) {
        enum flash_status status =
            flash_append(cache->tier.flash, &record, SPILL_PATIENCE_MS, place);
        if (status != FLASH_FULL || sweeps == SWEEPS_MAX)
            return status;
        sweep_segment(spill->worker, SPILL_PATIENCE_MS);
    }
}

static struct departure write_one(struct spill *spill, item_ref ref)
{
    struct departure departure = {IS_UNFIT, .place = {{0}}};
    if (!is_worth_writing(spill->worker, worker_item(spill->worker, ref)))
        return departure;
    enum flash_status status = append(spill, ref, &departure.place);
    if (status != FLASH_TOO_LARGE) {
        spill->status = status;
        departure.fate = status == FLASH_OK ? IS_WRITTEN : STAYS;
    }
    return departure;
}

/* ---- Swapping ---- */

static struct chunk new_stub(struct cache_worker *worker, struct chunk old, enum item_kind kind,
                             struct flash_place place)
{
    assert(kind != ITEM_CHAINED);
    unsigned class_id = class_fitting(&worker->cache->pages.classes, stub_size(old.item, kind));
    struct chunk stub = allocate_or_evict(worker, old.arena, class_id);
    if (stub.item) {
        item_init(stub.item, item_key(old.item), kind, NULL, item_client_flags(old.item), 0);
        stub_set_place(worker->cache, stub, place);
    }
    return stub;
}

static bool swap_for_stub(struct cache_worker *worker, const struct leaver *leaver,
                          struct flash_place place)
{
    struct cache *cache = worker->cache;
    uint64_t hash = leaver->held.hash;
    struct chunk old = worker_chunk(worker, leaver->held.ref);
    struct chunk stub = new_stub(worker, old, leaver->kind, place);

    item_lock(&cache->index, hash);
    bool swaps = stub.item && index_contains(&cache->index, hash, old.ref) &&
                 item_can_have_cas(stub.item, item_cas(old.item));
    if (swaps) {
        if (is_observed(worker, CACHE_EVENT_EVICT))
            report_event(worker, (struct cache_event){CACHE_EVENT_EVICT, .to_flash = true},
                         old.ref);
        item_exchange(worker, hash, old, stub, CACHE_COLD);
    }
    item_unlock(&cache->index, hash);

    if (!swaps) {
        flash_release(cache->tier.flash, place);
        if (stub.item)
            item_release(worker, stub);
    }
    return swaps;
}

static bool evict(struct cache_worker *worker, struct hashed_ref held)
{
    struct cache *cache = worker->cache;
    struct chunk chunk = worker_chunk(worker, held.ref);
    item_lock(&cache->index, held.hash);
    bool evicts = index_contains(&cache->index, held.hash, held.ref);
    if (evicts) {
        tail_note_eviction(worker, lru_of(worker, chunk), held.hash, chunk);
        item_unlink(worker, held.hash, chunk);
    }
    item_unlock(&cache->index, held.hash);
    return evicts;
}

bool spill_run(struct spill *spill, struct victim victim, bool may_evict)
{
    struct cache_worker *worker = spill->worker;
    struct leavers leavers;
    bool freed = tail_hold_leavers(worker, victim, &leavers) > 0 && leavers.count == 0;

    batch_end(worker);
    struct departure departures[RUN_MAX] = {0};
    spill->status = FLASH_OK;
    for (size_t i = 0; i < leavers.count && spill->status == FLASH_OK; i++)
        departures[i] = write_one(spill, leavers.all[i].held.ref);
    batch_begin(worker);

    for (size_t i = 0; i < leavers.count; i++) {
        const struct leaver *leaver = &leavers.all[i];
        if (departures[i].fate == IS_WRITTEN)
            freed |= swap_for_stub(worker, leaver, departures[i].place);
        else if (departures[i].fate == IS_UNFIT && may_evict)
            freed |= evict(worker, leaver->held);
        item_release(worker, worker_chunk(worker, leaver->held.ref));
    }
    batch_settle(worker);
    return freed;
}
