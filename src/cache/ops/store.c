/* The storage commands: preparing the value, choosing the way to store it, and counting. */
#include "cache/observe/samples.h"
#include "cache/ops/concatenate.h"
#include "cache/tier/room.h"

bool cache_fits(const struct cache_worker *worker, size_t key_length, uint64_t value_length)
{
    return item_fits(&worker->cache->config, key_length, value_length);
}

/* The class in which a store that made no item is counted. */
static unsigned nominal_class(const struct cache_worker *worker, size_t key_length,
                              size_t value_length)
{
    if (!item_fits_a_chunk(key_length, false, value_length))
        return LARGE_CLASS;
    enum item_kind kind = worker->cache->config.cas ? ITEM_SHORT_CAS : ITEM_NO_CAS;
    return class_fitting(&worker->cache->pages.classes,
                         item_prefix(key_length, kind, false) + value_length);
}

void cache_note_bad_store(struct cache_worker *worker, size_t key_length, size_t value_length)
{
    COUNT(worker, nominal_class(worker, key_length, value_length), cmd_set);
}

/* `old_class` is that of the item that a CAS was compared with. */
static ALWAYS_INLINE void count(struct store_op *job, enum cache_status status, unsigned old_class)
{
    struct cache_worker *worker = job->op.worker;
    const struct cache_store *store = job->store;
    unsigned class_id = job->result->class_id;
    if (likely(status == CACHE_OK))
        COUNT(worker, class_id, total_items);
    else
        class_id = nominal_class(worker, job->op.key->name.length, job->length);
    if (store->uncounted)
        return;
    if (likely(!store->cas.compare) || store->mode == CACHE_ADD || is_concatenation(store->mode)) {
        COUNT(worker, class_id, cmd_set);
        return;
    }
    COUNT(worker, class_id, cmd_cas);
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
    if (is_observed(worker, CACHE_EVENT_STORE)) {
        struct cache_event event = {
            .kind = CACHE_EVENT_STORE, .key = key->name, .status = reason, .mode = mode};
        report_event(worker, event, NO_ITEM);
    }
    if (mode != CACHE_SET)
        return;

    /* The client meant to replace the old value, so it must not be served again. */
    struct key_op op = {.worker = worker, .key = key};
    op_lock(&op);
    struct chunk old = op_lookup(&op, CACHE_PEEK);
    if (old.item)
        item_unlink(worker, key->hash, old);
    op_unlock(&op);
}

/* Once the item lock is dropped. */
static ALWAYS_INLINE enum cache_status conclude(struct store_op *job, enum cache_status status,
                                                unsigned old_class)
{
    const struct cache_store *store = job->store;
    if (unlikely(status == CACHE_TOO_LARGE || status == CACHE_NO_MEMORY)) {
        bool unconditional = store->mode != CACHE_SET || !store->cas.compare;
        cache_refuse(job->op.worker, job->op.key, unconditional ? store->mode : CACHE_REPLACE,
                     status);
        return status;
    }
    if (status != CACHE_OK && is_observed(job->op.worker, CACHE_EVENT_STORE))
        store_report(job, status, NO_ITEM);
    count(job, status, old_class);
    sample_change(job->op.worker, job->op.key, status, job->result->expiry, job->length);
    return status;
}

static enum cache_status attempt(struct store_op *job, unsigned *old_class)
{
    struct chunk old = op_lookup(&job->op, CACHE_TO_STORE);
    if (is_concatenation(job->store->mode))
        return concatenate(job, old);
    *old_class = old.item ? item_class(old) : 0;
    enum cache_status status = store_permit(job->store, old.item);
    return status == CACHE_OK ? store_put(job, old) : status;
}

static bool fits_a_chunk(const struct cache_key *key, const struct cache_store *store)
{
    return item_fits_a_chunk(key->name.length, store->client_flags != 0, store->value.length);
}

/* A value that no chunk can hold is drafted first, outside the item lock. */
static enum cache_status prepare(struct store_op *job, struct cache_hold *draft)
{
    const struct cache_store *store = job->store;
    if (job->draft) {
        job->length = item_value_length(worker_item(job->op.worker, job->draft->ref));
        return CACHE_OK;
    }
    if (!item_fits(&job->op.worker->cache->config, job->op.key->name.length, job->length))
        return CACHE_TOO_LARGE;
    if (fits_a_chunk(job->op.key, store))
        return CACHE_OK;
    if (!draft_open(job->op.worker, job->op.key, draft_kind(job->op.worker), store->client_flags,
                    job->length, draft))
        return CACHE_NO_MEMORY;
    value_write(&job->op.worker->cache->pages, draft, store->value);
    job->draft = draft;
    return CACHE_OK;
}

static NEVER_INLINE FLATTEN enum cache_status store_in_any_way(struct cache_worker *worker,
                                                               const struct cache_key *key,
                                                               const struct cache_store *store,
                                                               struct cache_result *result)
{
    if (!store->draft && !room_admit(worker, store->value.length))
        return CACHE_DEFERRED;
    struct cache_result unwanted;
    result = result ? result : &unwanted;
    *result = (struct cache_result){0};
    struct cache_hold own_draft;
    struct store_op job = {
        {.worker = worker, .key = key}, store, result, store->draft, store->value.length};

    /* A key that lives in the draft must outlast it. */
    char name[CACHE_KEY_MAX];
    struct cache_key own_key;
    if (store->draft) {
        copy_bytes(name, key->name);
        own_key = (struct cache_key){{name, key->name.length}, key->hash, key->slot};
        job.op.key = &own_key;
    }

    unsigned old_class = 0;
    enum cache_status status = prepare(&job, &own_draft);
    if (status == CACHE_OK) {
        do {
            op_lock(&job.op);
            status = attempt(&job, &old_class);
            op_unlock(&job.op);
        } while (op_retry(&job.op, status));
    }
    if (job.draft && (status != CACHE_DEFERRED || job.draft != store->draft))
        hold_release(worker, job.draft);
    return status == CACHE_DEFERRED ? status : conclude(&job, status, old_class);
}

/* With the other fields known to be 0, the compiler leaves out every case that needs them. */
FLATTEN enum cache_status cache_set(struct cache_worker *worker, const struct cache_key *key,
                                    const struct cache_store *store, struct cache_result *result)
{
    const struct cache_store plain = {
        .value = store->value, .client_flags = store->client_flags, .expiry = store->expiry};
    if (unlikely(!fits_a_chunk(key, &plain) ||
                 !cache_fits(worker, key->name.length, plain.value.length)))
        return store_in_any_way(worker, key, store, result);
    if (!room_admit(worker, plain.value.length))
        return CACHE_DEFERRED;

    struct cache_result outcome = {0};
    struct store_op job = {
        {.worker = worker, .key = key}, &plain, &outcome, NULL, plain.value.length};
    enum cache_status status;
    do {
        op_lock(&job.op);
        status = store_put(&job, op_lookup(&job.op, CACHE_TO_STORE));
        op_unlock(&job.op);
    } while (op_retry(&job.op, status));
    if (result)
        *result = outcome;
    return conclude(&job, status, 0);
}

enum cache_status cache_store(struct cache_worker *worker, const struct cache_key *key,
                              const struct cache_store *store, struct cache_result *result)
{
    bool is_plain = store->mode == CACHE_SET && !store->draft && !store->cas.compare &&
                    !store->cas.assigned && !store->recache_claimed && !store->binary_key &&
                    !store->uncounted;
    return (is_plain ? cache_set : store_in_any_way)(worker, key, store, result);
}
