/* incr, decr and delete: changes that start from the item as it is. */
#include <ctype.h>

#include "base/number.h"
#include "cache/link.h"
#include "cache/room.h"
#include "cache/sample/hook.h"

/* Under the item lock: puts a new item with a short value in `old`'s place, or returns NO_CHUNK. */
static struct chunk replace(struct cache_worker *worker, const struct cache_key *key,
                            struct chunk old, uint32_t client_flags, struct slice value,
                            cache_expiry expiry)
{
    struct chunk chunk = item_try_new(worker, key->name, client_flags, value);
    if (chunk.item) {
        chunk.item->binary_key = old.item->binary_key;
        item_link(worker, key->hash, chunk, expiry, old);
    }
    return chunk;
}

/* ---- incr and decr ---- */

/* Digits, with an optional sign, between white space: what memcached takes for a number. */
static bool read_number(struct slice text, uint64_t *number)
{
    while (text.length > 0 && isspace((unsigned char)*text.data))
        slice_take(&text, 1);
    bool negative = slice_starts_with(text, SLICE("-"));
    if (negative || slice_starts_with(text, SLICE("+")))
        slice_take(&text, 1);
    size_t digits = 0;
    while (digits < text.length && isdigit((unsigned char)text.data[digits]))
        digits++;
    return parse_u64(slice_take(&text, digits), number) && !(negative && *number != 0) &&
           (text.length == 0 || *text.data == '\0' || isspace((unsigned char)*text.data));
}

static enum cache_status create_number(struct cache_worker *worker, const struct cache_key *key,
                                       const struct cache_count *request,
                                       struct cache_result *result)
{
    char digits[U64_DIGITS_MAX];
    struct slice text = {digits, (size_t)(format_u64(digits, request->initial) - digits)};
    struct chunk chunk = item_try_new(worker, key->name, 0, text);
    if (!chunk.item || !item_link(worker, key->hash, chunk, request->initial_expiry, NO_CHUNK))
        return CACHE_NO_MEMORY;
    chunk.item->binary_key = request->binary_key;
    item_renew_cas(worker, chunk.item, &request->cas, 0);
    item_describe_change(chunk, result);
    result->number = request->initial;
    result->created = true;
    COUNT(worker, result->class_id, total_items);
    return CACHE_OK;
}

static enum cache_status change_number(struct cache_worker *worker, const struct cache_key *key,
                                       struct chunk chunk, const struct cache_count *request,
                                       struct cache_result *result)
{
    struct item *item = chunk.item;
    size_t length = item->inline_length;
    uint64_t cas = item_cas(item);
    uint64_t number;
    if (item->chained || length == 0)
        return CACHE_NOT_NUMERIC;
    if (!item_matches_cas(item, &request->cas))
        return CACHE_EXISTS;
    if (!read_number((struct slice){item_inline_value(item), length}, &number))
        return CACHE_NOT_NUMERIC;
    number = request->decrement ? number - MIN(number, request->delta) : number + request->delta;

    char digits[U64_DIGITS_MAX];
    struct slice text = {digits, (size_t)(format_u64(digits, number) - digits)};
    if (text.length <= length && item_is_unshared(item)) {
        /* As in memcached, a number that gets shorter is padded with spaces. */
        char *value = item_reshape(worker, chunk, item_client_flags(item), length);
        memset(copy_bytes(value, text), ' ', length - text.length);
    } else {
        uint32_t flags = item_client_flags(item);
        if (item_can_take(chunk, flags, text.length))
            copy_bytes(item_reshape(worker, chunk, flags, text.length), text);
        else
            chunk = replace(worker, key, chunk, flags, text, load_relaxed(&item->expiry));
        if (!chunk.item)
            return CACHE_NO_MEMORY;
        item = chunk.item;
        item->stale = false;
        item->recache_claimed = false;
        item->fetched = false;
    }
    item_renew_cas(worker, item, &request->cas, cas);
    if (request->set_expiry)
        item_set_expiry(worker, chunk, request->expiry);
    item_describe_change(chunk, result);
    result->number = number;
    return CACHE_OK;
}

enum cache_status cache_count(struct cache_worker *worker, const struct cache_key *key,
                              const struct cache_count *request, struct cache_result *result)
{
    enum cache_status status;
    *result = (struct cache_result){0};
    do {
        key_lock(worker, key);
        struct chunk chunk = item_lookup(worker, key, CACHE_PEEK);
        if (chunk.item)
            status = change_number(worker, key, chunk, request, result);
        else
            status =
                request->create ? create_number(worker, key, request, result) : CACHE_NOT_FOUND;
        key_unlock(worker, key);
    } while (room_retry(worker, status));

    sample_change(worker, key, status, result->expiry, result->value_length);
    struct worker_counters *counters = &worker->counters[result->class_id];
    if (status == CACHE_NOT_FOUND)
        counter_add(request->decrement ? &counters->decr_misses : &counters->incr_misses, 1);
    else if (status == CACHE_OK && !result->created)
        counter_add(request->decrement ? &counters->decr_hits : &counters->incr_hits, 1);
    return status;
}

/* ---- delete ---- */

static enum cache_status delete_item(struct cache_worker *worker, const struct cache_key *key,
                                     struct chunk chunk, const struct cache_delete *request)
{
    struct item *item = chunk.item;
    uint64_t cas = item_cas(item);
    if (!item_matches_cas(item, &request->cas))
        return CACHE_EXISTS;
    if (request->empty_value) {
        chunk = replace(worker, key, chunk, request->client_flags, SLICE(""), request->expiry);
        if (!chunk.item)
            return CACHE_NO_MEMORY;
        item = chunk.item;
        item_set_cas(item, cas);
    }
    if (worker_observes(worker, CACHE_EVENT_DELETE))
        worker_report(worker, (struct cache_event){.kind = CACHE_EVENT_DELETE}, chunk.ref);

    if (!request->mark_stale && !request->empty_value) {
        COUNT(worker, item_class(chunk), delete_hits);
        item_unlink(worker, key->hash, chunk);
        return CACHE_OK;
    }
    item->stale = request->mark_stale;
    item->recache_claimed = false;
    if (request->mark_stale || request->cas.assigned)
        item_renew_cas(worker, item, &request->cas, cas);
    if (request->set_expiry)
        item_set_expiry(worker, chunk, request->expiry);
    return CACHE_OK;
}

enum cache_status cache_delete(struct cache_worker *worker, const struct cache_key *key,
                               const struct cache_delete *request)
{
    enum cache_status status;
    do {
        key_lock(worker, key);
        struct chunk chunk = item_lookup(worker, key, CACHE_PEEK);
        status = chunk.item ? delete_item(worker, key, chunk, request) : CACHE_NOT_FOUND;
        key_unlock(worker, key);
    } while (room_retry(worker, status));

    /* A key that is absent here would still be in a larger cache. */
    bool gone = status != CACHE_EXISTS && !request->mark_stale && !request->empty_value;
    sample_request(worker, key, gone ? SAMPLE_CHANGE : SAMPLE_NO_EFFECT, SAMPLE_ABSENT, 0);
    if (status == CACHE_NOT_FOUND || (status == CACHE_EXISTS && !request->strict_miss))
        COUNT(worker, 0, delete_misses);
    if (status != CACHE_OK && worker_observes(worker, CACHE_EVENT_DELETE)) {
        struct cache_event event = {.kind = CACHE_EVENT_DELETE, .key = key->name, .status = status};
        worker_report(worker, event, NO_ITEM);
    }
    return status;
}
