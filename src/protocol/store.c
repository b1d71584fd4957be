#include "protocol/store.h"

#include "protocol/text.h"

static inline size_t terminator_length(const struct session *session)
{
    return session->protocol == SESSION_TEXT ? sizeof CRLF - 1 : 0;
}

static inline bool is_terminator(const struct session *session, const char *at)
{
    return session->protocol != SESSION_TEXT || memcmp(at, CRLF, sizeof CRLF - 1) == 0;
}

static void serve_value(struct run *run, const struct request *request)
{
    struct cache_result result;
    enum cache_status status = cache_store(run->worker, &request->key, &request->store, &result);
    request->report(run, request, status, &result);
}

/* ---- Refusals ---- */

static void count_refusal(struct cache_worker *worker, const struct request *request,
                          enum cache_status reason)
{
    enum cache_store_mode mode = request->store.mode;
    if (request->voids_old_value)
        mode = CACHE_SET;
    else if (mode == CACHE_SET)
        mode = CACHE_REPLACE;
    cache_refuse(worker, &request->key, mode, reason);
}

static void refuse_value(struct run *run, const struct request *request, enum cache_status reason)
{
    count_refusal(run->worker, request, reason);
    request->report(run, request, reason, NULL);
    run_swallow(run, request->store.value.length + terminator_length(run->session));
}

static void serve_too_large(struct run *run, const struct request *request)
{
    refuse_value(run, request, CACHE_TOO_LARGE);
}

static void serve_bad_chunk(struct run *run, const struct request *request)
{
    cache_note_bad_store(run->worker, request->key.name.length, request->store.value.length);
    text_say(run, request, SLICE("CLIENT_ERROR bad data chunk" CRLF));
}

/* ---- Large values ---- */

/* Copies the request for later runs. Its key has to come from the draft. */
static void remember(struct upload *upload, const struct request *request)
{
    upload->request = *request;
    upload->request.start = NULL;
    upload->request.key.name.data = NULL;
}

static void serve_offer(struct run *run, const struct request *request)
{
    struct session *session = run->session;
    struct upload *upload = &session->upload;
    enum upload_verdict verdict = upload->verdict;
    upload->verdict = UPLOAD_UNDECIDED;
    remember(upload, request);

    if (verdict == UPLOAD_UNDECIDED) {
        upload->missing =
            request->store.value.length + terminator_length(session) - run_available(run);
        session->state = SESSION_OFFERING;
        run_stop_before(run, request, SESSION_WANTS_UPLOAD);
        return;
    }
    enum cache_status status = CACHE_NO_MEMORY;
    if (verdict == UPLOAD_ADMITTED) {
        status = cache_draft_open(run->worker, &request->key, request->store.client_flags,
                                  request->store.value.length, &upload->draft);
    }
    if (status == CACHE_OK)
        session->state = SESSION_UPLOADING;
    else
        refuse_value(run, request, status);
}

/* The upload's request with its key, which is copied so that it outlasts the draft. */
static struct request recall(struct cache_worker *worker, const struct upload *upload, char *key)
{
    struct slice name = cache_hold_key(worker, &upload->draft);
    memcpy(key, name.data, name.length);
    struct request request = upload->request;
    request.key = cache_key_of(worker, (struct slice){key, name.length});
    return request;
}

static void finish_upload(struct run *run)
{
    struct session *session = run->session;
    char key[CACHE_KEY_MAX];
    struct request request = recall(run->worker, &session->upload, key);
    if (is_terminator(session, run->at)) {
        request.store.draft = &session->upload.draft;
        serve_value(run, &request);
    } else {
        cache_hold_release(run->worker, &session->upload.draft);
        serve_bad_chunk(run, &request);
    }
    run->at += terminator_length(session);
    session->state = SESSION_READY;
}

void store_continue_upload(struct run *run)
{
    struct cache_hold *draft = &run->session->upload.draft;
    struct slice arrived = {run->at, MIN(run_available(run), draft->remaining)};
    if (arrived.length > 0)
        cache_hold_write(run->worker, draft, arrived);
    run->at += arrived.length;

    if (draft->remaining > 0 || run_available(run) < terminator_length(run->session))
        run_stop(run, SESSION_NEEDS_INPUT);
    else if (!reply_has_room(run->reply, REQUEST_REPLY_MAX))
        run_stop(run, SESSION_REPLY_FULL);
    else
        finish_upload(run);
}

void store_report_abort(struct run *run)
{
    struct upload *upload = &run->session->upload;
    if (!reply_has_room(run->reply, REQUEST_REPLY_MAX)) {
        run_stop(run, SESSION_REPLY_FULL);
        return;
    }
    upload->verdict = UPLOAD_UNDECIDED;
    upload->request.report(run, &upload->request, CACHE_NO_MEMORY, NULL);
    run_swallow(run, run->session->skip);
}

/* ---- Parsing ---- */

enum parsed store_parse_value(struct run *run, struct request *request)
{
    struct session *session = run->session;
    struct slice *value = &request->store.value;
    if (unlikely(!cache_fits(run->worker, request->key.name.length, value->length))) {
        request->serve = serve_too_large;
        return PARSED_BARRIER;
    }

    size_t length = value->length + terminator_length(session);
    if (unlikely(run_available(run) < length)) {
        if (value->length <= SESSION_VALUE_MAX || session->datagram) {
            session->shortfall = length - run_available(run);
            run->at = request->start;
            return PARSED_NOTHING;
        }
        request->serve = serve_offer;
        return PARSED_BARRIER;
    }

    if (unlikely(session->state == SESSION_OFFERING)) { /* it has all come in the meantime */
        session->state = SESSION_READY;
        session->upload.verdict = UPLOAD_UNDECIDED;
    }
    value->data = run->at;
    run->at += length;
    bool terminated = is_terminator(session, value->data + value->length);
    request->serve = likely(terminated) ? serve_value : serve_bad_chunk;
    return PARSED_REQUEST;
}

/* ---- The network's side of an upload ---- */

size_t session_upload_size(const struct session *session)
{
    return session->upload.request.store.value.length;
}

size_t session_upload_missing(const struct session *session)
{
    if (session->state == SESSION_OFFERING)
        return session->upload.missing;
    return session->upload.draft.remaining + terminator_length(session);
}

void session_upload_admit(struct session *session)
{
    if (session->state == SESSION_OFFERING)
        session->upload.verdict = UPLOAD_ADMITTED;
}

void session_upload_abort(struct session *session, struct protocol_context *context)
{
    struct upload *upload = &session->upload;
    if (session->state == SESSION_UPLOADING) {
        context->session = session;
        cache_batch_begin(context->worker);
        char key[CACHE_KEY_MAX];
        struct request request = recall(context->worker, upload, key);
        count_refusal(context->worker, &request, CACHE_NO_MEMORY);
        cache_batch_end(context->worker);
        context->session = NULL;

        session->skip = session_upload_missing(session);
        session->state = SESSION_SWALLOWING;
        cache_hold_release(context->worker, &upload->draft);
        upload->verdict = UPLOAD_ABORTED;
    } else if (session->state == SESSION_OFFERING) {
        upload->verdict = UPLOAD_ABORTED;
    }
}

size_t session_upload_spans(const struct session *session, const struct protocol_context *context,
                            struct iovec *spans, size_t capacity)
{
    if (session->state != SESSION_UPLOADING || session->upload.draft.remaining == 0)
        return 0;
    return cache_hold_spans(context->worker, &session->upload.draft, spans, capacity);
}

void session_upload_advance(struct session *session, struct protocol_context *context,
                            size_t length)
{
    if (length > 0)
        cache_hold_advance(context->worker, &session->upload.draft, length);
}

void session_upload_park(struct session *session, struct protocol_context *context)
{
    if (session->state == SESSION_UPLOADING)
        cache_hold_park(context->worker, &session->upload.draft);
}
