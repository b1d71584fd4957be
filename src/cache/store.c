/* set, add, replace, cas, append and prepend. */
#include "cache/store.h"

#include "cache/draft.h"
#include "cache/link.h"
#include "cache/policy.h"
#include "cache/room.h"
#include "cache/sample/hook.h"

/* One call of cache_store(). */
struct storing {
    struct cache_worker *worker;
    const struct cache_key *key;
    const struct cache_store *store;
    struct cache_result *result;
    struct cache_hold *draft; /* the value, if it is not store->value */
    size_t length;
};

static bool is_concatenation(enum cache_store_mode mode)
{
    return mode == CACHE_APPEND || mode == CACHE_PREPEND;
}

bool cache_fits(const struct cache_worker *worker, size_t key_length, uint64_t value_length)
{
    size_t limit = worker->cache->config.item_size_max;
    return value_length <= limit && item_prefix(key_length, true, true) + value_length <= limit;
}

static bool is_older_cas(const struct cache_store *store, const struct item *old)
{
    return store->accept_older_cas && store->cas.expected != 0 &&
           store->cas.expected < item_cas(old);
}

/* Whether the mode and the CAS let the store go ahead. `old` may be NULL. */
static ALWAYS_INLINE enum cache_status permit(const struct cache_store *store,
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

static void report(const struct storing *job, enum cache_status status, item_ref ref)
{
    struct cache_event event = {.kind = CACHE_EVENT_STORE,
                                .key = job->key->name,
                                .status = status,
                                .mode = job->store->mode,
                                .compared_cas = job->store->cas.compare,
                                .value_length = (uint32_t)job->length};
    worker_report(job->worker, event, ref);
}

/* Under the item lock, once the key's item has its new value. */
static ALWAYS_INLINE void finish(const struct storing *job, item_ref ref, uint64_t previous_cas)
{
    struct cache_worker *worker = job->worker;
    struct item *item = worker_item(worker, ref);
    item->binary_key = job->store->binary_key;
    item_renew_cas(worker, item, &job->store->cas, previous_cas);
    item_describe_change(worker, ref, job->result);
    if (worker_observes(worker, CACHE_EVENT_STORE))
        report(job, CACHE_OK, ref);
}

/* ---- A whole value ---- */

/* Only within its own class, or a value that shrinks would leave the rest of its chunk idle. */
static ALWAYS_INLINE bool can_overwrite(const struct storing *job, item_ref old,
                                        cache_expiry expiry)
{
    const struct cache_worker *worker = job->worker;
    uint32_t flags = job->store->client_flags;
    size_t size = item_prefix(job->key->name.length, false, flags != 0) + job->length;
    return !job->draft && policy_keeps_place(worker, worker_item(worker, old), expiry) &&
           item_can_take(worker, old, flags, job->length) &&
           room_class_for(worker, size) == chunk_class(&worker->cache->slabs, old);
}

/* Under the item lock. */
static ALWAYS_INLINE enum cache_status put(const struct storing *job, item_ref old)
{
    struct cache_worker *worker = job->worker;
    const struct cache_store *store = job->store;
    const struct item *before = old ? worker_item(worker, old) : NULL;
    uint64_t previous_cas = before ? item_cas(before) : 0;
    bool stale = before && !item_matches_cas(before, &store->cas);
    bool claimed = stale ? before->recache_claimed : store->recache_claimed;
    cache_expiry expiry = stale ? load_relaxed(&before->expiry) : store->expiry;

    item_ref ref = old;
    if (old && can_overwrite(job, old, expiry)) {
        copy_bytes(item_reshape(worker, ref, store->client_flags, job->length), store->value);
        item_set_expiry(worker, ref, expiry);
        worker_item(worker, ref)->fetched = false;
    } else {
        ref = job->draft ? draft_finish(worker, job->draft)
                         : item_try_new(worker, job->key->name, store->client_flags, store->value);
        if (!ref || !item_link(worker, job->key->hash, ref, expiry, old))
            return CACHE_NO_MEMORY;
    }
    worker_item(worker, ref)->stale = stale;
    worker_item(worker, ref)->recache_claimed = claimed;
    job->result->created = !old;
    finish(job, ref, previous_cas);
    return CACHE_OK;
}

/* ---- A value built from the old one ---- */

static void write_addition(const struct storing *job, struct cache_hold *to)
{
    if (job->draft)
        draft_copy(job->worker, to, job->draft->ref);
    else
        cache_hold_write(job->worker, to, job->store->value);
}

/*
 * Drafts the old value with the addition. That may evict, so the item lock is dropped meanwhile.
 * Returns under the lock again, with the draft only if `old` is still the key's live item.
 */
static enum cache_status draft_from(const struct storing *job, item_ref old,
                                    struct cache_hold *draft)
{
    struct cache_worker *worker = job->worker;
    struct item *item = worker_item(worker, old);
    uint32_t flags = item_client_flags(item);
    size_t length = item_value_length(item) + job->length;
    item_hold(item);
    key_unlock(worker, job->key);

    bool opened = draft_open(worker, job->key, flags, length, draft);
    if (opened) {
        if (job->store->mode == CACHE_PREPEND)
            write_addition(job, draft);
        draft_copy(worker, draft, old);
        if (job->store->mode == CACHE_APPEND)
            write_addition(job, draft);
    }

    key_lock(worker, job->key);
    if (!item->linked || item_liveness(worker, item, worker->epoch) != CACHE_LOOKUP_FOUND)
        cache_hold_release(worker, draft);
    item_release(worker, old);
    return opened ? CACHE_OK : CACHE_NO_MEMORY;
}

static void concatenate_in_place(const struct storing *job, item_ref ref)
{
    struct item *item = worker_item(job->worker, ref);
    size_t length = item->inline_length;
    char *value = item_reshape(job->worker, ref, item_client_flags(item), length + job->length);
    if (job->store->mode == CACHE_PREPEND)
        memmove(value + job->length, value, length);
    copy_bytes(job->store->mode == CACHE_PREPEND ? value : value + length, job->store->value);
    item->stale = false;
    item->recache_claimed = false;
    item->fetched = false;
    finish(job, ref, item_cas(item));
}

/* Under the item lock. It starts again whenever the item changes while the lock is dropped. */
static NEVER_INLINE enum cache_status concatenate(const struct storing *job, item_ref old)
{
    struct cache_worker *worker = job->worker;
    for (;; old = item_lookup(worker, job->key, CACHE_PEEK)) {
        struct item *item = old ? worker_item(worker, old) : NULL;
        enum cache_status status = permit(job->store, item);
        if (status != CACHE_OK || !item)
            return status == CACHE_OK ? put(job, NO_ITEM) : status;

        size_t length = item_value_length(item) + job->length;
        if (!cache_fits(worker, item->key_length, length))
            return CACHE_NOT_STORED;
        if (!job->draft && policy_keeps_place(worker, item, load_relaxed(&item->expiry)) &&
            item_can_take(worker, old, item_client_flags(item), length)) {
            concatenate_in_place(job, old);
            return CACHE_OK;
        }

        struct cache_hold draft = {0};
        uint64_t cas = item_cas(item);
        if (draft_from(job, old, &draft) != CACHE_OK)
            return CACHE_NO_MEMORY;
        if (draft.ref && item_cas(item) == cas) {
            item_ref ref = draft_finish(worker, &draft);
            item_link(worker, job->key->hash, ref, load_relaxed(&item->expiry), old);
            finish(job, ref, cas);
            return CACHE_OK;
        }
        cache_hold_release(worker, &draft);
    }
}

NEVER_INLINE item_ref store_duplicate(struct cache_worker *worker, const struct cache_key *key,
                                      item_ref ref)
{
    const struct cache_store nothing = {.mode = CACHE_APPEND};
    const struct storing job = {.worker = worker, .key = key, .store = &nothing};
    while (ref && load_relaxed(&worker_item(worker, ref)->refs) >= ITEM_LOANS_MAX) {
        struct cache_hold draft = {0};
        if (draft_from(&job, ref, &draft) != CACHE_OK)
            return NO_ITEM;
        if (draft.ref) {
            const struct item *item = worker_item(worker, ref);
            struct item *copy = worker_item(worker, draft.ref);
            item_set_cas(copy, item_cas(item));
            copy->binary_key = item->binary_key;
            copy->fetched = item->fetched;
            copy->stale = item->stale;
            copy->recache_claimed = item->recache_claimed;
            item_link(worker, key->hash, draft_finish(worker, &draft), load_relaxed(&item->expiry),
                      ref);
        }
        ref = item_lookup(worker, key, CACHE_PEEK);
    }
    return ref;
}

/* ---- Interface ---- */

/* `old_class` is that of the item that a CAS was compared with. */
static ALWAYS_INLINE void count(const struct storing *job, enum cache_status status,
                                unsigned old_class)
{
    struct cache_worker *worker = job->worker;
    const struct cache_store *store = job->store;
    unsigned class_id = job->result->class_id;
    if (likely(status == CACHE_OK)) {
        COUNT(worker, class_id, total_items);
    } else {
        size_t size = item_prefix(job->key->name.length, false, false) + job->length;
        class_id =
            size > CHUNK_MAX ? LARGE_CLASS : class_fitting(&worker->cache->slabs.classes, size);
    }
    if (store->uncounted)
        return;
    COUNT(worker, class_id, cmd_set);
    if (likely(!store->cas.compare) || store->mode == CACHE_ADD || is_concatenation(store->mode))
        return;
    if (status == CACHE_OK)
        COUNT(worker, old_class, cas_hits);
    else if (status == CACHE_EXISTS)
        COUNT(worker, old_class, cas_badval);
    else
        COUNT(worker, 0, cas_misses);
}

NEVER_INLINE void cache_refuse(struct cache_worker *worker, const struct cache_key *key,
                               enum cache_store_mode mode, enum cache_status reason)
{
    if (reason == CACHE_TOO_LARGE)
        COUNT(worker, 0, store_too_large);
    else
        COUNT(worker, 0, store_no_memory);
    if (worker_observes(worker, CACHE_EVENT_STORE)) {
        struct cache_event event = {
            .kind = CACHE_EVENT_STORE, .key = key->name, .status = reason, .mode = mode};
        worker_report(worker, event, NO_ITEM);
    }
    if (mode != CACHE_SET)
        return;

    /* The client meant to replace the old value, so it must not be served again. */
    key_lock(worker, key);
    item_ref old = item_lookup(worker, key, CACHE_PEEK);
    if (old)
        item_unlink(worker, key->hash, old);
    key_unlock(worker, key);
}

static ALWAYS_INLINE enum cache_status attempt(const struct storing *job, unsigned *old_class)
{
    struct cache_worker *worker = job->worker;
    item_ref old = item_lookup(worker, job->key, CACHE_PEEK);
    if (unlikely(is_concatenation(job->store->mode)))
        return concatenate(job, old);
    const struct item *item = old ? worker_item(worker, old) : NULL;
    *old_class = item ? item_class(&worker->cache->slabs, old, item) : 0;
    enum cache_status status = permit(job->store, item);
    return likely(status == CACHE_OK) ? put(job, old) : status;
}

/* A value that no chunk can hold is drafted first, outside the item lock. */
static enum cache_status prepare(struct storing *job, struct cache_hold *draft)
{
    const struct cache_store *store = job->store;
    size_t key_length = job->key->name.length;
    if (job->draft) {
        job->length = item_value_length(worker_item(job->worker, job->draft->ref));
        return CACHE_OK;
    }
    if (unlikely(!cache_fits(job->worker, key_length, job->length)))
        return CACHE_TOO_LARGE;
    if (likely(item_prefix(key_length, false, store->client_flags != 0) + job->length <= CHUNK_MAX))
        return CACHE_OK;
    if (!draft_open(job->worker, job->key, store->client_flags, job->length, draft))
        return CACHE_NO_MEMORY;
    cache_hold_write(job->worker, draft, store->value);
    job->draft = draft;
    return CACHE_OK;
}

FLATTEN enum cache_status cache_store(struct cache_worker *worker, const struct cache_key *key,
                                      const struct cache_store *store, struct cache_result *result)
{
    struct cache_result unwanted;
    struct cache_hold own_draft;
    struct storing job = {
        worker, key, store, result ? result : &unwanted, store->draft, store->value.length};
    *job.result = (struct cache_result){0};

    /* A key that lives in the draft must outlast it. */
    char name[CACHE_KEY_MAX];
    struct cache_key own_key;
    if (unlikely(store->draft)) {
        copy_bytes(name, key->name);
        own_key = (struct cache_key){{name, key->name.length}, key->hash};
        job.key = key = &own_key;
    }

    unsigned old_class = 0;
    enum cache_status status = prepare(&job, &own_draft);
    if (likely(status == CACHE_OK)) {
        do {
            key_lock(worker, key);
            status = attempt(&job, &old_class);
            key_unlock(worker, key);
        } while (room_retry(worker, status));
    }
    if (unlikely(job.draft))
        cache_hold_release(worker, job.draft);

    if (unlikely(status == CACHE_TOO_LARGE || status == CACHE_NO_MEMORY)) {
        bool unconditional = store->mode != CACHE_SET || !store->cas.compare;
        cache_refuse(worker, key, unconditional ? store->mode : CACHE_REPLACE, status);
        return status;
    }
    if (status != CACHE_OK && worker_observes(worker, CACHE_EVENT_STORE))
        report(&job, status, NO_ITEM);
    count(&job, status, old_class);
    sample_change(worker, key, status, job.result->expiry, job.length);
    return status;
}
