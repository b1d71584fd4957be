/* Deciding when a large value may take its place in the cache. */
#include "net/connection/upload.h"

/* Until this much has come, a value waits in the input like a short one. */
#define EARNEST_BYTES (SESSION_VALUE_MAX - 2)

bool upload_has_begun(const struct session *session, const struct transport *transport)
{
    size_t size = session_upload_size(session);
    size_t come = size - MIN(session_upload_missing(session), size);
    return come >= EARNEST_BYTES || come + transport_unread(transport) >= EARNEST_BYTES;
}

bool upload_has_arrived(const struct session *session, const struct transport *transport)
{
    return transport_unread(transport) >= session_upload_missing(session);
}

bool upload_admit(struct upload_claim *claim, struct loop *loop, struct session *session)
{
    size_t size = session_upload_size(session);
    if (!quota_begin_upload(loop_quota(loop), size))
        return false;
    claim->size = size;
    session_upload_admit(session);
    return true;
}

void upload_abort(struct upload_claim *claim, struct loop *loop, struct session *session)
{
    counter_add(&loop->tally.uploads_aborted, 1);
    session_upload_abort(session, loop->protocol);
    upload_release(claim, loop);
}

void upload_release(struct upload_claim *claim, struct loop *loop)
{
    if (claim->size)
        quota_end_upload(loop_quota(loop), claim->size);
    claim->size = 0;
}
