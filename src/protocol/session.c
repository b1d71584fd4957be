/* The loop that all three protocols share: parse a batch, prefetch its items, serve it in order. */
#include "protocol/session.h"

#include "base/log.h"
#include "cache/tier.h"
#include "protocol/binary/dispatch.h"
#include "protocol/core/login.h"
#include "protocol/core/upload.h"
#include "protocol/syntax/line.h"
#include "protocol/text/dispatch.h"
#include "protocol/text/get.h"
#include "protocol/text/password.h"

void session_init(struct session *session, enum session_protocol protocol, int descriptor,
                  bool datagram)
{
    *session = (struct session){
        .protocol = protocol,
        .state = SESSION_READY,
        .descriptor = descriptor,
        .datagram = datagram,
    };
}

void session_close(struct session *session, struct protocol_context *context)
{
    cache_hold_release(context->worker, &session->upload.draft);
    login_end(session, context->host);
    session->state = SESSION_CLOSED;
}

/* A way of logging in that only one protocol has leaves nothing to negotiate. */
static enum session_protocol negotiate(const struct host *host, char first_byte)
{
    if (host->login != HOST_LOGIN_NONE)
        return host->login == HOST_LOGIN_SASL ? SESSION_BINARY : SESSION_TEXT;
    return (uint8_t)first_byte == PACKET_REQUEST ? SESSION_BINARY : SESSION_TEXT;
}

/* The authentication gate: a client that has not logged in gets a parser that can do no more. */
static request_parser *choose_parser(const struct pass *pass)
{
    struct session *session = pass->session;
    const struct host *host = pass->context->host;
    if (unlikely(session->protocol == SESSION_NEGOTIATING))
        session->protocol = negotiate(host, *pass->at);
    if (host->login != HOST_LOGIN_NONE && !session->logged_in)
        return session->protocol == SESSION_BINARY ? binary_parse_public : text_parse_password;
    return session->protocol == SESSION_BINARY ? binary_parse : text_parse;
}

/* Returns how many requests it has put in pass->batch. */
static size_t parse_batch(struct pass *pass)
{
    request_parser *parse = choose_parser(pass);
    size_t count = 0;
    while (count < BATCH_MAX && pass->at < pass->end && pass->allowance > 0) {
        bool in_list = pass->session->state == SESSION_LISTING;
        if (in_list)
            count += text_parse_inner_keys(pass, &pass->batch[count], BATCH_MAX - 1 - count);
        struct request *request = &pass->batch[count];
        request_begin(request, pass->at, in_list);
        enum parsed parsed = in_list ? text_parse_listed(pass, request) : parse(pass, request);
        if (parsed == PARSED_NOTHING)
            break;
        count++;
        pass->allowance -= pass->session->state != SESSION_LISTING;
        if (parsed == PARSED_BARRIER)
            break;
    }
    return count;
}

/* Parsing ran ahead, and may have entered or left a get line since it passed `request`. */
static void rewind_listing(struct session *session, const struct request *request)
{
    if (request->in_list) {
        session->state = SESSION_LISTING;
        session->listing = request->retrieval;
    } else if (session->state == SESSION_LISTING) {
        session->state = SESSION_READY;
    }
}

/* Shows no value and no password: neither is in a text request's first line. */
static NEVER_INLINE void log_request(const struct pass *pass, const struct request *request)
{
    const struct session *session = pass->session;
    if (pass->context->host->keys_hidden || session->is_retry)
        return;
    if (session->protocol == SESSION_BINARY) {
        log_debug("<%d opcode 0x%02x %s", session->descriptor, request->packet.opcode,
                  log_escape(request->key.name).text);
    } else if (!request->in_list && session->state != SESSION_ANSWERING &&
               (session->logged_in || pass->context->host->login == HOST_LOGIN_NONE)) {
        struct slice line = line_at(request->start, pass->end);
        log_debug("<%d %s", session->descriptor, log_escape(line).text);
    }
}

static void prefetch_batch(struct pass *pass, size_t count)
{
    struct cache_key *keys[BATCH_MAX];
    size_t key_count = 0;
    for (struct request *request = pass->batch; request < pass->batch + count; request++) {
        keys[key_count] = &request->key;
        key_count += request->key.name.length > 0;
    }
    cache_prefetch(pass->worker, keys, key_count);
}

/*
 * A deferred request has changed nothing, and what it took for a miss is taken back. The values
 * that the rest of the batch needs are asked for with its own, so that their reads overlap.
 */
static NEVER_INLINE bool serve_or_defer(struct pass *pass, const struct request *request,
                                        const struct request *end)
{
    struct session *session = pass->session;
    const char *reply_before = reply_end(pass->reply);
    cache_try_begin(pass->worker, session->lookups_reported);
    request->serve(pass, request);
    session->lookups_reported = cache_try_end(pass->worker);
    session->is_retry = cache_is_deferred(pass->worker) || session->state == SESSION_OFFERING;
    if (!cache_is_deferred(pass->worker))
        return true;
    reply_commit(pass->reply, reply_before);
    rewind_listing(session, request);
    pass_stop_before(pass, request, SESSION_DEFERRED);
    while (++request < end && (!request->needs_value || request->key.name.length == 0 ||
                               cache_look_ahead(pass->worker, &request->key)))
        continue;
    return false;
}

static void serve_batch(struct pass *pass)
{
    size_t count = parse_batch(pass);
    if (count == 0) {
        pass_stop(pass, pass->allowance > 0 ? SESSION_NEEDS_INPUT : SESSION_YIELDED);
        return;
    }
    const struct request *end = pass->batch + count;

    if (count > 1)
        prefetch_batch(pass, count);

    bool logged = log_enabled(LOG_LEVEL_DEBUG);
    bool is_plain = !logged && !pass->context->host->has_flash;
    for (const struct request *request = pass->batch; request < end; request++) {
        if (unlikely(!reply_has_room(pass->reply, REQUEST_REPLY_MAX))) {
            rewind_listing(pass->session, request);
            pass_stop_before(pass, request, SESSION_REPLY_FULL);
            return;
        }
        if (likely(is_plain)) {
            request->serve(pass, request);
            continue;
        }
        if (logged)
            log_request(pass, request);
        if (!serve_or_defer(pass, request, end))
            return;
    }
}

static void swallow(struct pass *pass)
{
    uint64_t skip = pass->session->skip;
    if (skip == SKIP_LINE) {
        const char *newline = memchr(pass->at, '\n', pass_available(pass));
        pass->at = newline ? newline + 1 : pass->end;
        pass_swallow(pass, newline ? 0 : SKIP_LINE);
    } else {
        size_t length = (size_t)MIN(skip, pass_available(pass));
        pass->at += length;
        pass_swallow(pass, skip - length);
    }
}

static void take_step(struct pass *pass)
{
    enum session_state state = pass->session->state;
    if (state == SESSION_CLOSED) {
        pass->at = pass->end;
        pass_stop(pass, SESSION_WANTS_CLOSE);
    } else if (state == SESSION_WATCHING) {
        pass->at = pass->end;
        pass_stop(pass, SESSION_NEEDS_INPUT);
    } else if (state == SESSION_UPLOADING) {
        upload_continue(pass);
    } else if (state == SESSION_SWALLOWING && pass->session->upload.verdict == UPLOAD_ABORTED) {
        upload_report_drop(pass);
    } else if (pass->at == pass->end) {
        pass_stop(pass, SESSION_NEEDS_INPUT);
    } else if (state == SESSION_SWALLOWING) {
        swallow(pass);
    } else {
        serve_batch(pass);
    }
}

enum session_stop session_run_guessed(struct session *session, struct protocol_context *context,
                                      struct slice *input, struct reply *reply,
                                      const struct cache_key *guess)
{
    struct pass pass; /* field by field, to leave the batch's 28 KiB untouched */
    pass.session = session;
    pass.context = context;
    pass.worker = context->worker;
    pass.reply = reply;
    pass.at = input->length > 0 ? input->data : "";
    pass.end = pass.at + input->length;
    pass.allowance = context->host->requests_per_turn ? context->host->requests_per_turn : SIZE_MAX;
    pass.guess = guess ? *guess : (struct cache_key){0};
    pass.stopped = false;

    session->shortfall = 0;
    context->session = session;
    int64_t started_ns = stopwatch_start(&context->stopwatch);
    cache_batch_begin(pass.worker);
    do
        take_step(&pass);
    while (!pass.stopped);
    cache_batch_end(pass.worker);
    stopwatch_stop(&context->stopwatch, started_ns);
    context->session = NULL;

    if (input->length > 0)
        *input = (struct slice){pass.at, pass_available(&pass)};
    return pass.stop;
}

enum session_stop session_run(struct session *session, struct protocol_context *context,
                              struct slice *input, struct reply *reply)
{
    return session_run_guessed(session, context, input, reply, NULL);
}

struct cache_key session_guess_key(const struct session *session, struct cache_worker *worker,
                                   struct slice input)
{
    const char *end = input.data + input.length;
    struct slice key = {0};
    if (session->protocol == SESSION_TEXT) {
        const char *space = line_find_break(input.data, end);
        const char *stop = space && *space == ' ' ? line_find_break(space + 1, end) : NULL;
        if (stop)
            key = line_word(space + 1, stop);
    } else if (input.length >= PACKET_HEADER) {
        struct packet_header header = packet_load_header(input.data);
        size_t start = PACKET_HEADER + (size_t)header.extras_length;
        if (start + header.key_length <= input.length)
            key = (struct slice){input.data + start, header.key_length};
    }
    return key.length > 0 && key.length <= CACHE_KEY_MAX ? cache_key_of(worker, key)
                                                         : (struct cache_key){0};
}
