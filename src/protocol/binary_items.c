/* The binary commands that read or change an item. */
#include "protocol/binary.h"
#include "protocol/store.h"

static void say_failure(struct run *run, const struct request *request, enum cache_status status)
{
    static const enum packet_status statuses[] = {
        [CACHE_NOT_STORED] = STATUS_NOT_STORED, [CACHE_EXISTS] = STATUS_EXISTS,
        [CACHE_NOT_FOUND] = STATUS_NOT_FOUND,   [CACHE_NOT_NUMERIC] = STATUS_NOT_NUMERIC,
        [CACHE_TOO_LARGE] = STATUS_TOO_LARGE,   [CACHE_NO_MEMORY] = STATUS_NO_MEMORY,
    };
    binary_say_status(run, request, statuses[status]);
}

/* A CAS of 0 asks for no comparison. */
static inline struct cache_cas cas_of(const struct packet *packet)
{
    return (struct cache_cas){.compare = packet->cas != 0, .expected = packet->cas};
}

/* ---- get, gat and touch ---- */

static void say_miss(struct run *run, const struct request *request)
{
    if (!request->packet.with_key) {
        binary_say_status(run, request, STATUS_NOT_FOUND);
        return;
    }
    struct packet_response response = {
        .status = STATUS_NOT_FOUND,
        .key_length = request->key.name.length,
    };
    char *out = packet_put_header(reply_end(run->reply), &request->packet, response);
    reply_commit(run->reply, put(out, request->key.name));
}

static FLATTEN void serve_get(struct run *run, const struct request *request)
{
    const struct packet_echo *echo = &request->packet;
    struct cache_view view;
    if (!retrieve(run, request, &view)) {
        if (!echo->quiet)
            say_miss(run, request);
        return;
    }
    struct packet_response response = {
        .extras_length = sizeof view.client_flags,
        .key_length = echo->with_key ? request->key.name.length : 0,
        .value_length = echo->with_value ? view.value_length : 0,
        .cas = view.cas,
    };
    char *out = packet_put_header(reply_end(run->reply), echo, response);
    out = put_be32(out, view.client_flags);
    if (echo->with_key)
        out = put(out, request->key.name);
    if (echo->with_value)
        out = put_value(run, out, &view);
    cache_view_end(run->worker, &view);
    reply_commit(run->reply, out);
}

/* Extras, for those that touch: exptime (4). */
enum parsed binary_parse_get(struct run *run, struct request *request, const struct packet *packet,
                             unsigned variant)
{
    request->packet.with_key = variant & GIVES_KEY;
    request->packet.with_value = variant & GIVES_VALUE;
    request->retrieval.touch = packet->extras_length > 0;
    if (request->retrieval.touch)
        request->retrieval.expiry = cache_expiry_of(run->worker, load_be32(packet->extras));
    request_set_key(run, request, packet->key);
    request->serve = serve_get;
    return PARSED_REQUEST;
}

/* ---- set, add, replace, append and prepend ---- */

static void report_store(struct run *run, const struct request *request, enum cache_status status,
                         const struct cache_result *result)
{
    if (likely(status == CACHE_OK))
        binary_say(run, request, STATUS_OK, result->cas, SLICE(""));
    else if (status == CACHE_NOT_STORED && request->store.mode == CACHE_ADD)
        say_failure(run, request, CACHE_EXISTS);
    else if (status == CACHE_NOT_STORED && request->store.mode == CACHE_REPLACE)
        say_failure(run, request, CACHE_NOT_FOUND);
    else
        say_failure(run, request, status);
}

/* Extras, but for append and prepend: client flags (4), exptime (4). */
enum parsed binary_parse_storage(struct run *run, struct request *request,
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
        store->expiry = cache_expiry_of(run->worker, load_be32(packet->extras + 4));
        if (store->cas.compare) /* then even an add is a compare-and-swap */
            store->mode = CACHE_SET;
    }
    request_set_key(run, request, packet->key);
    request->report = report_store;
    request->voids_old_value = variant == CACHE_SET;
    return store_parse_value(run, request);
}

/* ---- increment and decrement ---- */

static void serve_count(struct run *run, const struct request *request)
{
    struct cache_result result;
    enum cache_status status = cache_count(run->worker, &request->key, &request->count, &result);
    if (status != CACHE_OK) {
        say_failure(run, request, status);
        return;
    }
    char number[sizeof result.number];
    put_be64(number, result.number);
    binary_say(run, request, STATUS_OK, result.cas, (struct slice){number, sizeof number});
}

/* Extras: delta (8), initial number (8), exptime (4), which is all ones to create nothing. */
enum parsed binary_parse_count(struct run *run, struct request *request,
                               const struct packet *packet, unsigned variant)
{
    uint32_t exptime = load_be32(packet->extras + 16);
    request->count = (struct cache_count){
        .decrement = variant & DECREMENTS,
        .delta = load_be64(packet->extras),
        .cas = cas_of(packet),
        .create = exptime != UINT32_MAX,
        .initial = load_be64(packet->extras + 8),
        .initial_expiry = cache_expiry_of(run->worker, exptime),
    };
    request_set_key(run, request, packet->key);
    request->serve = serve_count;
    return PARSED_REQUEST;
}

/* ---- delete ---- */

static void serve_delete(struct run *run, const struct request *request)
{
    enum cache_status status = cache_delete(run->worker, &request->key, &request->removal);
    if (status == CACHE_OK)
        binary_say_status(run, request, STATUS_OK);
    else
        say_failure(run, request, status);
}

enum parsed binary_parse_delete(struct run *run, struct request *request,
                                const struct packet *packet, unsigned variant)
{
    (void)variant;
    request->removal = (struct cache_delete){.cas = cas_of(packet), .strict_miss = true};
    request_set_key(run, request, packet->key);
    request->serve = serve_delete;
    return PARSED_REQUEST;
}
