/* Opening a draft for a large value, filling it, and storing or dropping it. */
#include "protocol/core/upload.h"

#include "cache/tier.h"
#include "protocol/core/store.h"

/* Copies the request for later passes. Its key has to come from the draft. */
static void remember(struct upload *upload, const struct request *request)
{
    upload->request = *request;
    upload->request.start = NULL;
    upload->request.key.name.data = NULL;
}

void upload_offer(struct pass *pass, const struct request *request)
{
    struct session *session = pass->session;
    struct upload *upload = &session->upload;
    enum upload_verdict verdict = upload->verdict;
    upload->verdict = UPLOAD_UNDECIDED;
    remember(upload, request);

    if (verdict == UPLOAD_UNDECIDED) {
        upload->missing =
            request->store.value.length + terminator_length(session) - pass_available(pass);
        session->state = SESSION_OFFERING;
        pass_stop_before(pass, request, SESSION_WANTS_UPLOAD);
        return;
    }
    enum cache_status status = CACHE_NO_MEMORY;
    if (verdict == UPLOAD_ADMITTED) {
        status = cache_draft_open(pass->worker, &request->key, request->store.client_flags,
                                  request->store.value.length, &upload->draft);
    }
    if (status == CACHE_OK)
        session->state = SESSION_UPLOADING;
    else if (status != CACHE_DEFERRED)
        store_refuse(pass, request, status);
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

static void finish_upload(struct pass *pass)
{
    struct session *session = pass->session;
    char key[CACHE_KEY_MAX];
    struct request request = recall(pass->worker, &session->upload, key);
    if (is_terminator(session, pass->at)) {
        request.store.draft = &session->upload.draft;
        cache_try_begin(pass->worker, session->lookups_reported);
        store_serve(pass, &request);
        session->lookups_reported = cache_try_end(pass->worker);
        if (cache_is_deferred(pass->worker)) {
            pass_stop(pass, SESSION_DEFERRED);
            return;
        }
    } else {
        cache_hold_release(pass->worker, &session->upload.draft);
        store_serve_bad_chunk(pass, &request);
    }
    pass->at += terminator_length(session);
    session->state = SESSION_READY;
}

void upload_continue(struct pass *pass)
{
    struct cache_hold *draft = &pass->session->upload.draft;
    struct slice arrived = {pass->at, MIN(pass_available(pass), draft->remaining)};
    if (arrived.length > 0)
        cache_hold_write(pass->worker, draft, arrived);
    pass->at += arrived.length;

    if (draft->remaining > 0 || pass_available(pass) < terminator_length(pass->session))
        pass_stop(pass, SESSION_NEEDS_INPUT);
    else if (!reply_has_room(pass->reply, REQUEST_REPLY_MAX))
        pass_stop(pass, SESSION_REPLY_FULL);
    else
        finish_upload(pass);
}

size_t upload_missing(const struct session *session)
{
    return session->upload.draft.remaining + terminator_length(session);
}

void upload_drop(struct session *session, struct protocol_context *context)
{
    struct upload *upload = &session->upload;
    context->session = session;
    cache_batch_begin(context->worker);
    char key[CACHE_KEY_MAX];
    struct request request = recall(context->worker, upload, key);
    store_count_refusal(context->worker, &request, CACHE_NO_MEMORY);
    cache_batch_end(context->worker);
    context->session = NULL;

    session->lookups_reported = 0;
    session->skip = upload_missing(session);
    session->state = SESSION_SWALLOWING;
    cache_hold_release(context->worker, &upload->draft);
    upload->verdict = UPLOAD_ABORTED;
}

void upload_report_drop(struct pass *pass)
{
    struct upload *upload = &pass->session->upload;
    if (!reply_has_room(pass->reply, REQUEST_REPLY_MAX)) {
        pass_stop(pass, SESSION_REPLY_FULL);
        return;
    }
    upload->verdict = UPLOAD_UNDECIDED;
    upload->request.report(pass, &upload->request, CACHE_NO_MEMORY, NULL);
    pass_swallow(pass, pass->session->skip);
}
