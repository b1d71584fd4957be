/* append and prepend: a new value built from the old one. */
#include "cache/ops/concatenate.h"

#include "cache/ops/recall.h"
#include "cache/tier/room.h"

static void write_addition(struct store_op *job, struct cache_hold *to)
{
    if (job->draft)
        value_copy(&job->op.worker->cache->pages, to, job->draft->ref);
    else
        value_write(&job->op.worker->cache->pages, to, job->store->value);
}

/*
 * Drafts the old value with the addition. That may evict, so the item lock is dropped meanwhile.
 * Returns under the lock again, with the draft only if `old` is still the key's live item.
 */
static enum cache_status draft_from(struct store_op *job, struct chunk old,
                                    struct cache_hold *draft)
{
    struct cache_worker *worker = job->op.worker;
    struct item *item = old.item;
    uint32_t flags = item_client_flags(item);
    size_t length = item_value_length(item) + job->length;
    item_hold(item);
    op_unlock(&job->op);

    bool opened = draft_open(worker, job->op.key, draft_kind(worker), flags, length, draft);
    if (opened) {
        if (job->store->mode == CACHE_PREPEND)
            write_addition(job, draft);
        value_copy(&worker->cache->pages, draft, old.ref);
        if (job->store->mode == CACHE_APPEND)
            write_addition(job, draft);
    }

    op_lock(&job->op);
    if (!index_contains(&worker->cache->index, job->op.key->hash, old.ref) ||
        item_is_dead(item, worker->now, job->op.stamps))
        hold_release(worker, draft);
    item_release(worker, old);
    return opened ? CACHE_OK : CACHE_NO_MEMORY;
}

static void concatenate_in_place(struct store_op *job, struct chunk chunk, uint64_t cas)
{
    struct item *item = chunk.item;
    size_t length = item->inline_length;
    char *value =
        change_in_place(&job->op, chunk, cas, item_client_flags(item), length + job->length);
    if (job->store->mode == CACHE_PREPEND)
        memmove(value + job->length, value, length);
    copy_bytes(job->store->mode == CACHE_PREPEND ? value : value + length, job->store->value);
    item->stale = false;
    item->recache_claimed = false;
    item->fetched = false;
    store_finish(job, chunk);
}

/* It starts again whenever the item changes while the lock is dropped. */
NEVER_INLINE enum cache_status concatenate(struct store_op *job, struct chunk old)
{
    struct cache_worker *worker = job->op.worker;
    for (;; old = op_lookup(&job->op, CACHE_PEEK)) {
        if (old.item && item_is_stub(old.item) && store_permit(job->store, old.item) == CACHE_OK) {
            enum cache_status recalled = recall(&job->op, &old);
            if (recalled != CACHE_OK)
                return recalled;
        }
        struct item *item = old.item;
        enum cache_status status = store_permit(job->store, item);
        if (status != CACHE_OK || !item)
            return status == CACHE_OK ? store_put(job, NO_CHUNK) : status;

        size_t length = item_value_length(item) + job->length;
        if (!item_fits(&worker->cache->config, item->key_length, length))
            return CACHE_NOT_STORED;
        uint64_t previous = item_cas(item);
        uint64_t cas = change_next_cas(&job->op, &job->store->cas, previous);
        if (!job->draft &&
            policy_keeps_place(&worker->tuning, item, load_relaxed(&item->expiry),
                               worker->now_ms) &&
            change_fits_in_place(old, cas, item_client_flags(item), length)) {
            concatenate_in_place(job, old, cas);
            return CACHE_OK;
        }

        if (!room_admit(worker, length))
            return CACHE_DEFERRED;
        struct cache_hold draft = {0};
        if (draft_from(job, old, &draft) != CACHE_OK)
            return CACHE_NO_MEMORY;
        if (draft.ref && item_cas(item) == previous) {
            struct chunk chunk = draft_finish(worker, &draft, cas);
            change_link(&job->op, chunk, load_relaxed(&item->expiry), old);
            store_finish(job, chunk);
            return CACHE_OK;
        }
        hold_release(worker, &draft);
    }
}

NEVER_INLINE struct chunk duplicate(struct key_op *op, struct chunk chunk)
{
    const struct cache_store nothing = {.mode = CACHE_APPEND};
    struct store_op job = {*op, .store = &nothing};
    struct cache_worker *worker = op->worker;
    while (chunk.item && load_relaxed(&chunk.item->refs) >= ITEM_LOANS_MAX) {
        struct cache_hold draft = {0};
        if (draft_from(&job, chunk, &draft) != CACHE_OK)
            return NO_CHUNK;
        if (draft.ref) {
            const struct item *item = chunk.item;
            struct chunk copy = draft_finish(worker, &draft, item_cas(item));
            copy.item->binary_key = item->binary_key;
            copy.item->fetched = item->fetched;
            copy.item->stale = item->stale;
            copy.item->recache_claimed = item->recache_claimed;
            change_link(&job.op, copy, load_relaxed(&item->expiry), chunk);
        }
        chunk = op_lookup(&job.op, CACHE_PEEK);
    }
    *op = job.op;
    return chunk;
}
