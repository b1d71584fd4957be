/* get, gat, touch, the storage commands, increment, decrement and delete. */
#include "protocol/binary/items.h"

#include "protocol/core/store.h"
#include "protocol/core/value.h"

static void say_failure(struct pass *pass, const struct request *request, enum cache_status status)
{
    static const enum packet_status statuses[] = {
        [CACHE_NOT_STORED] = STATUS_NOT_STORED, [CACHE_EXISTS] = STATUS_EXISTS,
        [CACHE_NOT_FOUND] = STATUS_NOT_FOUND,   [CACHE_NOT_NUMERIC] = STATUS_NOT_NUMERIC,
        [CACHE_TOO_LARGE] = STATUS_TOO_LARGE,   [CACHE_NO_MEMORY] = STATUS_NO_MEMORY,
    };
    binary_say_status(pass, request, statuses[status]);
}

/* A CAS of 0 asks for no comparison. */
static inline struct cache_cas cas_of(const struct packet *packet)
{
    return (struct cache_cas){.compare = packet->cas != 0, .expected = packet->cas};
}

/* ---- get, gat and touch ---- */

static void say_miss(struct pass *pass, const struct request *request)
{
    if (!request->packet.with_key) {
        binary_say_status(pass, request, STATUS_NOT_FOUND);
        return;
    }
    struct packet_response response = {
        .status = STATUS_NOT_FOUND,
        .key_length = request->key.name.length,
    };
    char *out = packet_put_header(reply_end(pass->reply), &request->packet, response);
    reply_commit(pass->reply, put(out, request->key.name));
}

static FLATTEN void serve_get(struct pass *pass, const struct request *request)
{
    const struct packet_echo *echo = &request->packet;
    struct cache_view view;
    if (!retrieve(pass, request, &view)) {
        if (!echo->quiet)
            say_miss(pass, request);
        return;
    }
    struct packet_response response = {
        .extras_length = sizeof view.client_flags,
        .key_length = echo->with_key ? request->key.name.length : 0,
        .value_length = echo->with_value ? view.value_length : 0,
        .cas = view.cas,
    };
    char *out = packet_put_header(reply_end(pass->reply), echo, response);
    out = put_be32(out, view.client_flags);
    if (echo->with_key)
        out = put(out, request->key.name);
    if (echo->with_value)
        out = put_value(pass, out, &view);
    cache_view_end(&view);
    reply_commit(pass->reply, out);
}

/* Extras, for those that touch: exptime (4). */
enum parsed binary_parse_get(struct pass *pass, struct request *request,
                             const struct packet *packet, unsigned variant)
{
    request->packet.with_key = variant & GIVES_KEY;
    request->packet.with_value = variant & GIVES_VALUE;
    request->needs_value = request->packet.with_value;
    request->retrieval.touch = packet->extras_length > 0;
    if (request->retrieval.touch)
        request->retrieval.expiry = cache_expiry_of(pass->worker, load_be32(packet->extras));
    request_set_key(pass, request, packet->key);
    request->serve = serve_get;
    return PARSED_REQUEST;
}

/* ---- set, add, replace, append and prepend ---- */

static void report_store(struct pass *pass, const struct request *request, enum cache_status status,
                         const struct cache_result *result)
{
    if (likely(status == CACHE_OK))
        binary_say(pass, request, STATUS_OK, result->cas, SLICE(""));
    else if (status == CACHE_NOT_STORED && request->store.mode == CACHE_ADD)
        say_failure(pass, request, CACHE_EXISTS);
    else if (status == CACHE_NOT_STORED && request->store.mode == CACHE_REPLACE)
        say_failure(pass, request, CACHE_NOT_FOUND);
    else
        say_failure(pass, request, status);
}

/* Extras, but for append and prepend: client flags (4), exptime (4). */
enum parsed binary_parse_storage(struct pass *pass, struct request *request,
                                 const struct packet *packet, unsigned variant)
{
    struct cache_store *store = &request->store;
    *store = (struct cache_store){
        .mode = (enum cache_store_mode)variant,
        .value.length = packet->value_length,
        .expiry = CACHE_NEVER,
        .cas = cas_of(packet),
    };
    if (packet->extras_length > 0) {
        store->client_flags = load_be32(packet->extras);
        store->expiry = cache_expiry_of(pass->worker, load_be32(packet->extras + 4));
        if (store->cas.compare) /* then even an add is a compare-and-swap */
            store->mode = CACHE_SET;
    }
    request_set_key(pass, request, packet->key);
    request->report = report_store;
    request->voids_old_value = variant == CACHE_SET;
    request->serve = store_serve;
    return value_parse(pass, request);
}

/* ---- increment and decrement ---- */

static void serve_arithmetic(struct pass *pass, const struct request *request)
{
    struct cache_result result;
    enum cache_status status = cache_incr(pass->worker, &request->key, &request->count, &result);
    if (status == CACHE_DEFERRED)
        return;
    if (status != CACHE_OK) {
        say_failure(pass, request, status);
        return;
    }
    char number[sizeof result.number];
    put_be64(number, result.number);
    binary_say(pass, request, STATUS_OK, result.cas, (struct slice){number, sizeof number});
}

/* Extras: delta (8), initial number (8), exptime (4), which is all ones to create nothing. */
enum parsed binary_parse_arithmetic(struct pass *pass, struct request *request,
                                    const struct packet *packet, unsigned variant)
{
    uint32_t exptime = load_be32(packet->extras + 16);
    request->count = (struct cache_incr){
        .decrement = variant & DECREMENTS,
        .delta = load_be64(packet->extras),
        .cas = cas_of(packet),
        .create = exptime != UINT32_MAX,
        .initial = load_be64(packet->extras + 8),
        .initial_expiry = cache_expiry_of(pass->worker, exptime),
    };
    request_set_key(pass, request, packet->key);
    request->serve = serve_arithmetic;
    return PARSED_REQUEST;
}

/* ---- delete ---- */

static void serve_delete(struct pass *pass, const struct request *request)
{
    enum cache_status status = cache_delete(pass->worker, &request->key, &request->removal);
    if (status == CACHE_OK)
        binary_say_status(pass, request, STATUS_OK);
    else
        say_failure(pass, request, status);
}

enum parsed binary_parse_delete(struct pass *pass, struct request *request,
                                const struct packet *packet, unsigned variant)
{
    (void)variant;
    request->removal = (struct cache_delete){.cas = cas_of(packet), .strict_miss = true};
    request_set_key(pass, request, packet->key);
    request->serve = serve_delete;
    return PARSED_REQUEST;
}
