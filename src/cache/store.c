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

static ALWAYS_INLINE void report(const struct storing *job, enum cache_status status, item_ref ref)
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
static ALWAYS_INLINE void finish(const struct storing *job, struct chunk chunk,
                                 uint64_t previous_cas)
{
    struct cache_worker *worker = job->worker;
    chunk.item->binary_key = job->store->binary_key;
    item_renew_cas(worker, chunk.item, &job->store->cas, previous_cas);
    item_describe_change(chunk, job->result);
    if (worker_observes(worker, CACHE_EVENT_STORE))
        report(job, CACHE_OK, chunk.ref);
}

/* ---- A whole value ---- */

/* Only within its own class, or a value that shrinks would leave the rest of its chunk idle. */
static ALWAYS_INLINE bool can_overwrite(const struct storing *job, struct chunk old,
                                        cache_expiry expiry)
{
    const struct cache_worker *worker = job->worker;
    uint32_t flags = job->store->client_flags;
    size_t size = item_prefix(job->key->name.length, false, flags != 0) + job->length;
    return !job->draft && policy_keeps_place(worker, old.item, expiry) &&
           item_can_take(old, flags, job->length) && room_class_for(worker, size) == old.class_id;
}

/* Under the item lock. */
static ALWAYS_INLINE enum cache_status put(const struct storing *job, struct chunk old)
{
    struct cache_worker *worker = job->worker;
    const struct cache_store *store = job->store;
    const struct item *before = old.item;
    uint64_t previous_cas = before ? item_cas(before) : 0;
    bool stale = before && !item_matches_cas(before, &store->cas);
    bool claimed = stale ? before->recache_claimed : store->recache_claimed;
    cache_expiry expiry = stale ? load_relaxed(&before->expiry) : store->expiry;

    struct chunk chunk = old;
    if (before && can_overwrite(job, old, expiry)) {
        copy_bytes(item_reshape(worker, chunk, store->client_flags, job->length), store->value);
        item_set_expiry(worker, chunk, expiry);
        chunk.item->fetched = false;
    } else {
        chunk = job->draft
                    ? draft_finish(worker, job->draft)
                    : item_try_new(worker, job->key->name, store->client_flags, store->value);
        if (!chunk.item || !item_link(worker, job->key->hash, chunk, expiry, old))
            return CACHE_NO_MEMORY;
    }
    chunk.item->stale = stale;
    chunk.item->recache_claimed = claimed;
    job->result->created = !before;
    finish(job, chunk, previous_cas);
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
static enum cache_status draft_from(const struct storing *job, struct chunk old,
                                    struct cache_hold *draft)
{
    struct cache_worker *worker = job->worker;
    struct item *item = old.item;
    uint32_t flags = item_client_flags(item);
    size_t length = item_value_length(item) + job->length;
    item_hold(item);
    key_unlock(worker, job->key);

    bool opened = draft_open(worker, job->key, flags, length, draft);
    if (opened) {
        if (job->store->mode == CACHE_PREPEND)
            write_addition(job, draft);
        draft_copy(worker, draft, old.ref);
        if (job->store->mode == CACHE_APPEND)
            write_addition(job, draft);
    }

    key_lock(worker, job->key);
    if (!item->linked || item_liveness(worker, item, worker->epoch) != CACHE_LOOKUP_FOUND)
        cache_hold_release(worker, draft);
    item_release(worker, old);
    return opened ? CACHE_OK : CACHE_NO_MEMORY;
}

static void concatenate_in_place(const struct storing *job, struct chunk chunk)
{
    struct item *item = chunk.item;
    size_t length = item->inline_length;
    char *value = item_reshape(job->worker, chunk, item_client_flags(item), length + job->length);
    if (job->store->mode == CACHE_PREPEND)
        memmove(value + job->length, value, length);
    copy_bytes(job->store->mode == CACHE_PREPEND ? value : value + length, job->store->value);
    item->stale = false;
    item->recache_claimed = false;
    item->fetched = false;
    finish(job, chunk, item_cas(item));
}

/* Under the item lock. It starts again whenever the item changes while the lock is dropped. */
static NEVER_INLINE enum cache_status concatenate(const struct storing *job, struct chunk old)
{
    struct cache_worker *worker = job->worker;
    for (;; old = item_lookup(worker, job->key, CACHE_PEEK)) {
        struct item *item = old.item;
        enum cache_status status = permit(job->store, item);
        if (status != CACHE_OK || !item)
            return status == CACHE_OK ? put(job, NO_CHUNK) : status;

        size_t length = item_value_length(item) + job->length;
        if (!cache_fits(worker, item->key_length, length))
            return CACHE_NOT_STORED;
        if (!job->draft && policy_keeps_place(worker, item, load_relaxed(&item->expiry)) &&
            item_can_take(old, item_client_flags(item), length)) {
            concatenate_in_place(job, old);
            return CACHE_OK;
        }

        struct cache_hold draft = {0};
        uint64_t cas = item_cas(item);
        if (draft_from(job, old, &draft) != CACHE_OK)
            return CACHE_NO_MEMORY;
        if (draft.ref && item_cas(item) == cas) {
            struct chunk chunk = draft_finish(worker, &draft);
            item_link(worker, job->key->hash, chunk, load_relaxed(&item->expiry), old);
            finish(job, chunk, cas);
            return CACHE_OK;
        }
        cache_hold_release(worker, &draft);
    }
}

NEVER_INLINE struct chunk store_duplicate(struct cache_worker *worker, const struct cache_key *key,
                                          struct chunk chunk)
{
    const struct cache_store nothing = {.mode = CACHE_APPEND};
    const struct storing job = {.worker = worker, .key = key, .store = &nothing};
    while (chunk.item && load_relaxed(&chunk.item->refs) >= ITEM_LOANS_MAX) {
        struct cache_hold draft = {0};
        if (draft_from(&job, chunk, &draft) != CACHE_OK)
            return NO_CHUNK;
        if (draft.ref) {
            const struct item *item = chunk.item;
            struct chunk copy = draft_finish(worker, &draft);
            item_set_cas(copy.item, item_cas(item));
            copy.item->binary_key = item->binary_key;
            copy.item->fetched = item->fetched;
            copy.item->stale = item->stale;
            copy.item->recache_claimed = item->recache_claimed;
            item_link(worker, key->hash, copy, load_relaxed(&item->expiry), chunk);
        }
        chunk = item_lookup(worker, key, CACHE_PEEK);
    }
    return chunk;
}

/* ---- Interface ---- */

/* The class in which a store that made no item is counted. */
static unsigned nominal_class(const struct cache_worker *worker, size_t key_length,
                              size_t value_length)
{
    size_t size = item_prefix(key_length, false, false) + value_length;
    return size > CHUNK_MAX ? LARGE_CLASS : class_fitting(&worker->cache->slabs.classes, size);
}

void cache_note_bad_store(struct cache_worker *worker, size_t key_length, size_t value_length)
{
    COUNT(worker, nominal_class(worker, key_length, value_length), cmd_set);
}

/* `old_class` is that of the item that a CAS was compared with. */
static ALWAYS_INLINE void count(const struct storing *job, enum cache_status status,
                                unsigned old_class)
{
    struct cache_worker *worker = job->worker;
    const struct cache_store *store = job->store;
    unsigned class_id = job->result->class_id;
    if (likely(status == CACHE_OK))
        COUNT(worker, class_id, total_items);
    else
        class_id = nominal_class(worker, job->key->name.length, job->length);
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
    struct chunk old = item_lookup(worker, key, CACHE_PEEK);
    if (old.item)
        item_unlink(worker, key->hash, old);
    key_unlock(worker, key);
}

/* Once the item lock is dropped. */
static ALWAYS_INLINE enum cache_status conclude(const struct storing *job, enum cache_status status,
                                                unsigned old_class)
{
    const struct cache_store *store = job->store;
    if (unlikely(status == CACHE_TOO_LARGE || status == CACHE_NO_MEMORY)) {
        bool unconditional = store->mode != CACHE_SET || !store->cas.compare;
        cache_refuse(job->worker, job->key, unconditional ? store->mode : CACHE_REPLACE, status);
        return status;
    }
    if (status != CACHE_OK && worker_observes(job->worker, CACHE_EVENT_STORE))
        report(job, status, NO_ITEM);
    count(job, status, old_class);
    sample_change(job->worker, job->key, status, job->result->expiry, job->length);
    return status;
}

static enum cache_status attempt(const struct storing *job, unsigned *old_class)
{
    struct chunk old = item_lookup(job->worker, job->key, CACHE_TO_STORE);
    if (is_concatenation(job->store->mode))
        return concatenate(job, old);
    *old_class = old.item ? item_class(old) : 0;
    enum cache_status status = permit(job->store, old.item);
    return status == CACHE_OK ? put(job, old) : status;
}

static bool fits_a_chunk(const struct cache_key *key, const struct cache_store *store)
{
    return store->value.length <=
           CHUNK_MAX - item_prefix(key->name.length, false, store->client_flags != 0);
}

/* A value that no chunk can hold is drafted first, outside the item lock. */
static enum cache_status prepare(struct storing *job, struct cache_hold *draft)
{
    const struct cache_store *store = job->store;
    if (job->draft) {
        job->length = item_value_length(worker_item(job->worker, job->draft->ref));
        return CACHE_OK;
    }
    if (!cache_fits(job->worker, job->key->name.length, job->length))
        return CACHE_TOO_LARGE;
    if (fits_a_chunk(job->key, store))
        return CACHE_OK;
    if (!draft_open(job->worker, job->key, store->client_flags, job->length, draft))
        return CACHE_NO_MEMORY;
    cache_hold_write(job->worker, draft, store->value);
    job->draft = draft;
    return CACHE_OK;
}

static NEVER_INLINE FLATTEN enum cache_status store_in_any_way(struct cache_worker *worker,
                                                               const struct cache_key *key,
                                                               const struct cache_store *store,
                                                               struct cache_result *result)
{
    struct cache_hold own_draft;
    struct storing job = {worker, key, store, result, store->draft, store->value.length};

    /* A key that lives in the draft must outlast it. */
    char name[CACHE_KEY_MAX];
    struct cache_key own_key;
    if (store->draft) {
        copy_bytes(name, key->name);
        own_key = (struct cache_key){{name, key->name.length}, key->hash};
        job.key = key = &own_key;
    }

    unsigned old_class = 0;
    enum cache_status status = prepare(&job, &own_draft);
    if (status == CACHE_OK) {
        do {
            key_lock(worker, key);
            status = attempt(&job, &old_class);
            key_unlock(worker, key);
        } while (room_retry(worker, status));
    }
    if (job.draft)
        cache_hold_release(worker, job.draft);
    return conclude(&job, status, old_class);
}

static bool is_plain_set(const struct cache_worker *worker, const struct cache_key *key,
                         const struct cache_store *store)
{
    return store->mode == CACHE_SET && !store->draft && !store->cas.compare &&
           !store->cas.assigned && !store->recache_claimed && !store->binary_key &&
           !store->uncounted && fits_a_chunk(key, store) &&
           cache_fits(worker, key->name.length, store->value.length);
}

FLATTEN enum cache_status cache_store(struct cache_worker *worker, const struct cache_key *key,
                                      const struct cache_store *store, struct cache_result *result)
{
    struct cache_result unwanted;
    result = result ? result : &unwanted;
    *result = (struct cache_result){0};
    if (unlikely(!is_plain_set(worker, key, store)))
        return store_in_any_way(worker, key, store, result);

    /* With the other fields known to be 0, the compiler leaves out every case that needs them. */
    const struct cache_store plain = {
        .value = store->value, .client_flags = store->client_flags, .expiry = store->expiry};
    const struct storing job = {worker, key, &plain, result, NULL, plain.value.length};
    enum cache_status status;
    do {
        key_lock(worker, key);
        status = put(&job, item_lookup(worker, key, CACHE_TO_STORE));
        key_unlock(worker, key);
    } while (room_retry(worker, status));
    return conclude(&job, status, 0);
}
