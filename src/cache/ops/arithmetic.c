/* incr and decr. */
#include <ctype.h>

#include "base/number.h"
#include "cache/observe/samples.h"
#include "cache/ops/change.h"
#include "cache/ops/recall.h"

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

static enum cache_status create_number(struct key_op *op, const struct cache_incr *request,
                                       struct cache_result *result)
{
    struct cache_worker *worker = op->worker;
    char digits[U64_DIGITS_MAX];
    struct slice text = {digits, (size_t)(format_u64(digits, request->initial) - digits)};
    struct chunk chunk = change_new_item(op, change_next_cas(op, &request->cas, 0), 0, text);
    if (!chunk.item || !change_link(op, chunk, request->initial_expiry, NO_CHUNK))
        return CACHE_NO_MEMORY;
    chunk.item->binary_key = request->binary_key;
    change_describe(chunk, result);
    result->number = request->initial;
    result->created = true;
    COUNT(worker, result->class_id, total_items);
    return CACHE_OK;
}

static enum cache_status change_number(struct key_op *op, struct chunk chunk,
                                       const struct cache_incr *request,
                                       struct cache_result *result)
{
    struct cache_worker *worker = op->worker;
    struct item *item = chunk.item;
    size_t length = item->inline_length;
    uint64_t number;
    if (item_is_chained(item) || item_is_stub(item) || length == 0)
        return CACHE_NOT_NUMERIC;
    if (!item_matches_cas(item, &request->cas))
        return CACHE_EXISTS;
    if (!read_number((struct slice){item_inline_value(item), length}, &number))
        return CACHE_NOT_NUMERIC;
    number = request->decrement ? number - MIN(number, request->delta) : number + request->delta;

    char digits[U64_DIGITS_MAX];
    struct slice text = {digits, (size_t)(format_u64(digits, number) - digits)};
    uint32_t flags = item_client_flags(item);
    uint64_t cas = change_next_cas(op, &request->cas, item_cas(item));
    if (text.length <= length && change_fits_in_place(chunk, cas, flags, length)) {
        /* As in memcached, a number that gets shorter is padded with spaces. */
        char *value = change_in_place(op, chunk, cas, flags, length);
        memset(copy_bytes(value, text), ' ', length - text.length);
    } else {
        if (change_fits_in_place(chunk, cas, flags, text.length))
            copy_bytes(change_in_place(op, chunk, cas, flags, text.length), text);
        else
            chunk = change_replace(op, chunk, cas, flags, text, load_relaxed(&item->expiry));
        if (!chunk.item)
            return CACHE_NO_MEMORY;
        item = chunk.item;
        item->stale = false;
        item->recache_claimed = false;
        item->fetched = false;
    }
    if (request->set_expiry)
        item_set_expiry(worker, chunk, request->expiry);
    change_describe(chunk, result);
    result->number = number;
    return CACHE_OK;
}

/* A value in pieces is no number, so that one can stay on flash. */
static enum cache_status recall_number(struct key_op *op, struct chunk *found)
{
    const struct item *item = found->item;
    bool is_wanted = item && item_is_stub(item) &&
                     item_fits_a_chunk(item->key_length, item->has_flags, item_full_length(item));
    return is_wanted ? recall(op, found) : CACHE_OK;
}

enum cache_status cache_incr(struct cache_worker *worker, const struct cache_key *key,
                             const struct cache_incr *request, struct cache_result *result)
{
    struct key_op op = {.worker = worker, .key = key};
    enum cache_status status;
    *result = (struct cache_result){0};
    do {
        op_lock(&op);
        struct chunk chunk = op_lookup(&op, CACHE_PEEK);
        status = recall_number(&op, &chunk);
        if (status == CACHE_OK && chunk.item)
            status = change_number(&op, chunk, request, result);
        else if (status == CACHE_OK)
            status = request->create ? create_number(&op, request, result) : CACHE_NOT_FOUND;
        op_unlock(&op);
    } while (op_retry(&op, status));
    if (status == CACHE_DEFERRED)
        return status;

    sample_change(worker, key, status, result->expiry, result->value_length);
    struct worker_counters *counters = &worker->counters[result->class_id];
    if (status == CACHE_NOT_FOUND)
        counter_add(request->decrement ? &counters->decr_misses : &counters->incr_misses, 1);
    else if (status == CACHE_OK && !result->created)
        counter_add(request->decrement ? &counters->decr_hits : &counters->incr_hits, 1);
    return status;
}
