/* The network's side of an upload, between passes. */
#include "protocol/session_upload.h"

#include "protocol/core/upload.h"

size_t session_upload_size(const struct session *session)
{
    return session->upload.request.store.value.length;
}

size_t session_upload_missing(const struct session *session)
{
    if (session->state == SESSION_OFFERING)
        return session->upload.missing;
    return upload_missing(session);
}

void session_upload_admit(struct session *session)
{
    if (session->state == SESSION_OFFERING)
        session->upload.verdict = UPLOAD_ADMITTED;
}

void session_upload_abort(struct session *session, struct protocol_context *context)
{
    if (session->state == SESSION_UPLOADING)
        upload_drop(session, context);
    else if (session->state == SESSION_OFFERING)
        session->upload.verdict = UPLOAD_ABORTED;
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
