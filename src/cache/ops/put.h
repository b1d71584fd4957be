/* Putting a whole value in a key's place: what every storage command ends in. */
#pragma once

#include "cache/ops/change.h"
#include "cache/ops/draft.h"

/* One call of cache_store(). */
struct store_op {
    struct key_op op;
    const struct cache_store *store;
    struct cache_result *result;
    struct cache_hold *draft; /* the value, if it is not store->value */
    size_t length;
};

static inline bool is_concatenation(enum cache_store_mode mode)
{
    return mode == CACHE_APPEND || mode == CACHE_PREPEND;
}

static inline bool is_older_cas(const struct cache_store *store, const struct item *old)
{
    return store->accept_older_cas && store->cas.expected != 0 &&
           store->cas.expected < item_cas(old);
}

/* Whether the mode and the CAS let the store go ahead. `old` may be NULL. */
static ALWAYS_INLINE enum cache_status store_permit(const struct cache_store *store,
                                                    const struct item *old)
{
    if (store->mode == CACHE_ADD)
        return old ? CACHE_NOT_STORED : CACHE_OK;
    if (is_concatenation(store->mode)) {
        if (!old)
            return store->create ? CACHE_OK : CACHE_NOT_STORED;
        return item_matches_cas(old, &store->cas) ? CACHE_OK : CACHE_EXISTS;
    }
    if (!store->cas.compare)
        return old || store->mode == CACHE_SET ? CACHE_OK : CACHE_NOT_STORED;
    if (!old)
        return CACHE_NOT_FOUND;
    return item_matches_cas(old, &store->cas) || is_older_cas(store, old) ? CACHE_OK : CACHE_EXISTS;
}

static ALWAYS_INLINE void store_report(struct store_op *job, enum cache_status status, item_ref ref)
{
    struct cache_event event = {.kind = CACHE_EVENT_STORE,
                                .key = job->op.key->name,
                                .status = status,
                                .mode = job->store->mode,
                                .compared_cas = job->store->cas.compare,
                                .value_length = (uint32_t)job->length};
    report_event(job->op.worker, event, ref);
}

/* Under the item lock, once the key's item has its new value. */
static ALWAYS_INLINE void store_finish(struct store_op *job, struct chunk chunk)
{
    struct cache_worker *worker = job->op.worker;
    /* Writing a byte of the form would make the next read of all of it wait for the value's lines.
     */
    if (unlikely(chunk.item->binary_key != job->store->binary_key))
        chunk.item->binary_key = job->store->binary_key;
    change_describe(chunk, job->result);
    if (is_observed(worker, CACHE_EVENT_STORE))
        store_report(job, CACHE_OK, chunk.ref);
}

/* Only within its own class, or a value that shrinks would leave the rest of its chunk idle. */
static ALWAYS_INLINE bool can_overwrite(const struct store_op *job, struct chunk old, uint64_t cas,
                                        cache_expiry expiry)
{
    const struct cache_worker *worker = job->op.worker;
    uint32_t flags = job->store->client_flags;
    size_t size = item_prefix(job->op.key->name.length, old.item->kind, flags != 0) + job->length;
    return !job->draft && policy_keeps_place(&worker->tuning, old.item, expiry, worker->now_ms) &&
           change_fits_in_place(old, cas, flags, job->length) &&
           class_for(worker, old.arena, size) == old.class_id;
}

/* Under the item lock. */
static ALWAYS_INLINE enum cache_status store_put(struct store_op *job, struct chunk old)
{
    struct cache_worker *worker = job->op.worker;
    const struct cache_store *store = job->store;
    const struct item *before = old.item;
    uint64_t cas = change_next_cas(&job->op, &store->cas, before ? item_cas(before) : 0);
    bool stale = before && !item_matches_cas(before, &store->cas);
    bool claimed = stale ? before->recache_claimed : store->recache_claimed;
    cache_expiry expiry = stale ? load_relaxed(&before->expiry) : store->expiry;

    struct chunk chunk = old;
    if (before && can_overwrite(job, old, cas, expiry)) {
        copy_bytes(change_in_place(&job->op, chunk, cas, store->client_flags, job->length),
                   store->value);
        item_set_expiry(worker, chunk, expiry);
        chunk.item->fetched = false;
    } else {
        chunk = job->draft ? draft_finish(worker, job->draft, cas)
                           : change_new_item(&job->op, cas, store->client_flags, store->value);
        if (!chunk.item || !change_link(&job->op, chunk, expiry, old))
            return CACHE_NO_MEMORY;
    }
    chunk.item->stale = stale;
    chunk.item->recache_claimed = claimed;
    job->result->created = !before;
    store_finish(job, chunk);
    return CACHE_OK;
}
