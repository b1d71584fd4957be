/* delete, and its forms that keep the item as stale or empty. */
#include "cache/observe/samples.h"
#include "cache/ops/change.h"

/* Gives the item its next CAS, in a new chunk if need be. Returns where it is, or NO_CHUNK. */
static struct chunk rewrite(struct key_op *op, struct chunk old, const struct cache_delete *request)
{
    struct item *item = old.item;
    uint64_t cas = item_cas(item);
    if (request->mark_stale || request->cas.assigned)
        cas = change_next_cas(op, &request->cas, cas);
    if (request->empty_value)
        return change_replace(op, old, cas, request->client_flags, SLICE(""), request->expiry);
    if (item_can_have_cas(item, cas)) {
        item_set_cas(item, cas);
        return old;
    }

    struct slice value = {item_inline_value(item), item_inline_length(item)};
    struct chunk wider = change_new_item(op, cas, item_client_flags(item), value);
    if (!wider.item)
        return NO_CHUNK;
    if (item_is_stub(item))
        stub_set_place(op->worker->cache, wider, stub_place(item));
    wider.item->binary_key = item->binary_key;
    wider.item->fetched = item->fetched;
    change_link(op, wider, load_relaxed(&item->expiry), old);
    return wider;
}

static enum cache_status delete_item(struct key_op *op, struct chunk chunk,
                                     const struct cache_delete *request)
{
    struct cache_worker *worker = op->worker;
    if (!item_matches_cas(chunk.item, &request->cas))
        return CACHE_EXISTS;
    bool kept = request->mark_stale || request->empty_value;
    if (kept && !(chunk = rewrite(op, chunk, request)).item)
        return CACHE_NO_MEMORY;
    if (is_observed(worker, CACHE_EVENT_DELETE))
        report_event(worker, (struct cache_event){.kind = CACHE_EVENT_DELETE}, chunk.ref);

    if (!kept) {
        COUNT(worker, item_class(chunk), delete_hits);
        item_unlink(worker, op->key->hash, chunk);
        return CACHE_OK;
    }
    chunk.item->stale = request->mark_stale;
    chunk.item->recache_claimed = false;
    if (request->set_expiry)
        item_set_expiry(worker, chunk, request->expiry);
    return CACHE_OK;
}

enum cache_status cache_delete(struct cache_worker *worker, const struct cache_key *key,
                               const struct cache_delete *request)
{
    struct key_op op = {.worker = worker, .key = key};
    enum cache_status status;
    do {
        op_lock(&op);
        struct chunk chunk = op_lookup(&op, CACHE_PEEK);
        status = chunk.item ? delete_item(&op, chunk, request) : CACHE_NOT_FOUND;
        op_unlock(&op);
    } while (op_retry(&op, status));

    /* A key that is absent here would still be in a larger cache. */
    bool gone = status != CACHE_EXISTS && !request->mark_stale && !request->empty_value;
    sample_request(worker, key, gone ? SAMPLE_CHANGE : SAMPLE_NO_EFFECT, SAMPLE_ABSENT, 0);
    if (status == CACHE_NOT_FOUND || (status == CACHE_EXISTS && !request->strict_miss))
        COUNT(worker, 0, delete_misses);
    if (status != CACHE_OK && is_observed(worker, CACHE_EVENT_DELETE)) {
        struct cache_event event = {.kind = CACHE_EVENT_DELETE, .key = key->name, .status = status};
        report_event(worker, event, NO_ITEM);
    }
    return status;
}
