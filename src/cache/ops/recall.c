/* Asking for reads, matching them with stubs, and making items of their values. */
#include "cache/ops/recall.h"

#include "cache/core/batch.h"
#include "cache/core/link.h"
#include "cache/core/stub.h"
#include "cache/ops/draft.h"
#include "cache/tier/room.h"

/* ---- The reads that are offered, and those that are asked for ---- */

void cache_tier_begin(struct cache_worker *worker, const struct flash_read *reads, size_t count,
                      bool patient)
{
    struct worker_tier *tier = &worker->tier;
    tier->reads = reads;
    tier->read_count = count;
    tier->next_read = 0;
    tier->is_patient = patient;
    tier->deferral.wait = CACHE_WAITS_FOR_NOTHING;
    tier->deferral.count = 0;
}

static void release_copy(struct cache_worker *worker)
{
    if (worker->tier.copy)
        item_release(worker, worker_chunk(worker, worker->tier.copy));
    worker->tier.copy = NO_ITEM;
}

const struct cache_deferral *cache_tier_end(struct cache_worker *worker)
{
    struct worker_tier *tier = &worker->tier;
    tier->deferral.used_last_read =
        tier->next_read == tier->read_count && tier->deferral.wait != CACHE_WAITS_FOR_ROOM;
    tier->read_count = 0;
    tier->is_patient = false;
    room_settle(worker);
    release_copy(worker);
    batch_settle(worker);
    return &tier->deferral;
}

bool cache_is_deferred(const struct cache_worker *worker)
{
    return worker->tier.deferral.wait != CACHE_WAITS_FOR_NOTHING;
}

void cache_try_begin(struct cache_worker *worker, size_t lookups_reported)
{
    worker->tier.lookups = 0;
    worker->tier.lookups_reported = lookups_reported;
}

size_t cache_try_end(struct cache_worker *worker)
{
    size_t reported = MAX(worker->tier.lookups, worker->tier.lookups_reported);
    worker->tier.lookups_reported = 0;
    return cache_is_deferred(worker) ? reported : 0;
}

static void ask_for_read(struct cache_worker *worker, const struct item *stub)
{
    struct cache_deferral *deferral = &worker->tier.deferral;
    deferral->wait = CACHE_WAITS_FOR_READS;
    if (deferral->count < CACHE_READS_MAX)
        deferral->places[deferral->count++] = stub_place(stub);
}

bool cache_look_ahead(struct cache_worker *worker, const struct cache_key *key)
{
    const struct cache_deferral *deferral = &worker->tier.deferral;
    if (deferral->wait != CACHE_WAITS_FOR_READS || deferral->count == CACHE_READS_MAX)
        return false;
    struct key_op op = {.worker = worker, .key = key};
    op_lock(&op);
    const struct item *item = index_find(&worker->cache->index, key).item;
    if (item && item_is_stub(item) && !item_is_dead(item, worker->now, op.stamps))
        ask_for_read(worker, item);
    op_unlock(&op);
    return true;
}

/* ---- Values ---- */

/* OK with the value, or DEFERRED; or NOT_FOUND, once a stub whose read failed has been removed. */
static enum cache_status take_value(struct key_op *op, struct chunk *found, struct slice *value)
{
    struct cache_worker *worker = op->worker;
    const struct flash_read *read = stub_find_read(worker, found->item);
    if (!read) {
        ask_for_read(worker, found->item);
        return CACHE_DEFERRED;
    }
    worker->tier.next_read = (size_t)(read - worker->tier.reads) + 1;
    if (flash_read_value(read, op->key->name, FLASH_ANY_CAS, value))
        return CACHE_OK;

    COUNT(worker, 0, miss_from_extstore);
    if (read->outcome == FLASH_READ_DAMAGED)
        COUNT(worker, 0, badcrc_from_extstore);
    item_unlink(worker, op->key->hash, *found);
    *found = NO_CHUNK;
    return CACHE_NOT_FOUND;
}

/*
 * Makes an unlinked item of a stub's value. That may evict, so the item lock is dropped meanwhile.
 * Returns EXISTS, with no copy, if the key has had anything else happen to it.
 */
static enum cache_status copy_value(struct key_op *op, struct chunk *found, struct slice value,
                                    struct chunk *copy)
{
    struct cache_worker *worker = op->worker;
    struct flash_place place = stub_place(found->item);
    enum item_kind kind = found->item->kind;
    uint32_t flags = item_client_flags(found->item);

    op_unlock(op);
    struct cache_hold draft = {0};
    if (draft_open(worker, op->key, kind, flags, value.length, &draft))
        value_write(&worker->cache->pages, &draft, value);
    op_lock(op);

    *found = index_find(&worker->cache->index, op->key);
    if (!item_has_place(found->item, place) || found->item->kind != kind ||
        item_is_dead(found->item, worker->now, op->stamps)) {
        hold_release(worker, &draft);
        *found = op_judge(op, CACHE_PEEK, *found);
        return CACHE_EXISTS;
    }
    if (!draft.ref) {
        COUNT(worker, 0, get_oom_extstore);
        return CACHE_NO_MEMORY;
    }
    *copy = draft_finish(worker, &draft, item_cas(found->item));
    return CACHE_OK;
}

static bool is_stub(struct chunk chunk)
{
    return chunk.item && item_is_stub(chunk.item);
}

static enum cache_status outcome_of(enum cache_status status)
{
    return status == CACHE_DEFERRED || status == CACHE_NO_MEMORY ? status : CACHE_OK;
}

NEVER_INLINE enum cache_status recall(struct key_op *op, struct chunk *found)
{
    struct cache_worker *worker = op->worker;
    enum cache_status status = CACHE_EXISTS;
    struct chunk copy = NO_CHUNK;
    while (status == CACHE_EXISTS && is_stub(*found)) {
        struct slice value;
        status = take_value(op, found, &value);
        if (status == CACHE_OK)
            status = room_admit(worker, value.length) ? copy_value(op, found, value, &copy)
                                                      : CACHE_DEFERRED;
    }
    if (copy.item) {
        bool is_flat = worker->tuning.lru_mode == CACHE_LRU_FLAT;
        item_exchange(worker, op->key->hash, *found, copy, is_flat ? CACHE_COLD : CACHE_WARM);
        COUNT(worker, 0, recache_from_extstore);
        *found = copy;
    }
    return outcome_of(status);
}

/* One in so many reads does, of those that are not the first since the value was written. */
static bool earns_recall(struct cache_worker *worker, const struct item *stub)
{
    uint32_t rate = worker->tuning.flash_recache_rate;
    return rate > 0 && stub->inline_length == ITEM_STUB_READ && !stub_needs_read(worker, stub) &&
           ++worker->tier.rereads % rate == 0;
}

NEVER_INLINE enum cache_status recall_for_read(struct key_op *op, bool is_use, struct chunk *found,
                                               const char **value)
{
    struct cache_worker *worker = op->worker;
    if (is_use && earns_recall(worker, found->item))
        return recall(op, found);

    release_copy(worker);
    enum cache_status status = CACHE_EXISTS;
    struct slice bytes = {0};
    struct chunk copy = NO_CHUNK;
    while (status == CACHE_EXISTS && is_stub(*found)) {
        status = take_value(op, found, &bytes);
        if (status == CACHE_OK && bytes.length > CACHE_INLINE_MAX)
            status = room_admit_copy(worker, bytes.length) ? copy_value(op, found, bytes, &copy)
                                                           : CACHE_DEFERRED;
    }
    if (status == CACHE_OK) {
        if (is_use)
            found->item->inline_length = ITEM_STUB_READ;
        worker->tier.copy = copy.ref;
        *value = copy.ref ? NULL : bytes.data;
    }
    return outcome_of(status);
}
