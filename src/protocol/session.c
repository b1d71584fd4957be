/* The loop that all three protocols share: parse a batch, prefetch its items, serve it in order. */
#include "protocol/session.h"

#include "base/log.h"
#include "protocol/binary.h"
#include "protocol/login.h"
#include "protocol/packet.h"
#include "protocol/store.h"
#include "protocol/text.h"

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

/* This is the authentication gate: until a client has logged in, it has only login_parse(). */
static request_parser *choose_parser(const struct run *run)
{
    struct session *session = run->session;
    const struct host *host = run->context->host;
    if (unlikely(session->protocol == SESSION_NEGOTIATING))
        session->protocol = negotiate(host, *run->at);
    if (host->login != HOST_LOGIN_NONE && !session->logged_in)
        return login_parse;
    return session->protocol == SESSION_BINARY ? binary_parse : text_parse;
}

/* Returns how many requests it has put in run->batch. */
static size_t parse_batch(struct run *run)
{
    request_parser *parse = choose_parser(run);
    size_t count = 0;
    while (count < BATCH_MAX && run->at < run->end && run->allowance > 0) {
        struct request *request = &run->batch[count];
        request->start = run->at;
        request->in_list = run->session->state == SESSION_LISTING;
        request->noreply = false;
        request->key.name.length = 0;

        enum parsed parsed =
            request->in_list ? text_parse_listed(run, request) : parse(run, request);
        if (parsed == PARSED_NOTHING)
            break;
        count++;
        run->allowance -= run->session->state != SESSION_LISTING;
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
static NEVER_INLINE void log_request(const struct run *run, const struct request *request)
{
    const struct session *session = run->session;
    if (run->context->host->keys_hidden)
        return;
    if (session->protocol == SESSION_BINARY) {
        log_debug("<%d opcode 0x%02x %s", session->descriptor, request->packet.opcode,
                  log_escape(request->key.name).text);
    } else if (!request->in_list && session->state != SESSION_ANSWERING &&
               (session->logged_in || run->context->host->login == HOST_LOGIN_NONE)) {
        struct slice line = line_at(request->start, run->end);
        log_debug("<%d %s", session->descriptor, log_escape(line).text);
    }
}

static void prefetch_batch(const struct run *run, size_t count)
{
    uint64_t hashes[BATCH_MAX];
    size_t keys = 0;
    for (size_t i = 0; i < count; i++) {
        if (run->batch[i].key.name.length > 0)
            hashes[keys++] = run->batch[i].key.hash;
    }
    cache_prefetch(run->worker, hashes, keys);
}

static void serve_batch(struct run *run)
{
    size_t count = parse_batch(run);
    if (count == 0) {
        run_stop(run, run->allowance > 0 ? SESSION_NEEDS_INPUT : SESSION_YIELDED);
        return;
    }
    const struct request *end = run->batch + count;

    if (count > 1)
        prefetch_batch(run, count);

    bool logged = log_enabled(LOG_LEVEL_DEBUG);
    for (const struct request *request = run->batch; request < end; request++) {
        if (unlikely(!reply_has_room(run->reply, REQUEST_REPLY_MAX))) {
            rewind_listing(run->session, request);
            run_stop_before(run, request, SESSION_REPLY_FULL);
            return;
        }
        if (unlikely(logged))
            log_request(run, request);
        request->serve(run, request);
    }
}

static void swallow(struct run *run)
{
    uint64_t skip = run->session->skip;
    if (skip == SKIP_LINE) {
        const char *newline = memchr(run->at, '\n', run_available(run));
        run->at = newline ? newline + 1 : run->end;
        run_swallow(run, newline ? 0 : SKIP_LINE);
    } else {
        size_t length = (size_t)MIN(skip, run_available(run));
        run->at += length;
        run_swallow(run, skip - length);
    }
}

static void take_step(struct run *run)
{
    enum session_state state = run->session->state;
    if (state == SESSION_CLOSED) {
        run->at = run->end;
        run_stop(run, SESSION_WANTS_CLOSE);
    } else if (state == SESSION_WATCHING) {
        run->at = run->end;
        run_stop(run, SESSION_NEEDS_INPUT);
    } else if (state == SESSION_UPLOADING) {
        store_continue_upload(run);
    } else if (state == SESSION_SWALLOWING && run->session->upload.verdict == UPLOAD_ABORTED) {
        store_report_abort(run);
    } else if (run->at == run->end) {
        run_stop(run, SESSION_NEEDS_INPUT);
    } else if (state == SESSION_SWALLOWING) {
        swallow(run);
    } else {
        serve_batch(run);
    }
}

enum session_stop session_run(struct session *session, struct protocol_context *context,
                              struct slice *input, struct reply *reply)
{
    struct run run; /* field by field, to leave the batch's 28 KiB untouched */
    run.session = session;
    run.context = context;
    run.worker = context->worker;
    run.reply = reply;
    run.at = input->length > 0 ? input->data : "";
    run.end = run.at + input->length;
    run.allowance = context->host->requests_per_turn ? context->host->requests_per_turn : SIZE_MAX;
    run.stopped = false;

    session->shortfall = 0;
    context->session = session;
    int64_t started_ns = stopwatch_start(&context->stopwatch);
    cache_batch_begin(run.worker);
    do
        take_step(&run);
    while (!run.stopped);
    cache_batch_end(run.worker);
    stopwatch_stop(&context->stopwatch, started_ns);
    context->session = NULL;

    if (input->length > 0)
        *input = (struct slice){run.at, run_available(&run)};
    return run.stop;
}

struct slice session_guess_key(const struct session *session, struct slice input)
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
    return key.length <= CACHE_KEY_MAX ? key : (struct slice){0};
}
