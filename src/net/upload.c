#include "net/upload.h"

/* Until this much has come, a value waits in the input like a short one. */
#define EARNEST_BYTES (SESSION_VALUE_MAX - 2)

bool upload_has_begun(const struct connection *connection)
{
    const struct session *session = &connection->session;
    size_t size = session_upload_size(session);
    size_t come = size - MIN(session_upload_missing(session), size);
    return come >= EARNEST_BYTES ||
           come + transport_unread(&connection->transport) >= EARNEST_BYTES;
}

bool upload_has_arrived(const struct connection *connection)
{
    return transport_unread(&connection->transport) >= session_upload_missing(&connection->session);
}

bool upload_admit(struct connection *connection)
{
    struct worker *worker = connection->worker;
    size_t size = session_upload_size(&connection->session);
    if (!quota_begin_upload(&worker->net->quota, size)) {
        if (connection->wait != WAIT_ADMISSION)
            counter_add(&worker->tally.uploads_delayed, 1);
        return false;
    }
    connection->upload_size = size;
    session_upload_admit(&connection->session);
    return true;
}

void upload_abort(struct connection *connection)
{
    counter_add(&connection->worker->tally.uploads_aborted, 1);
    session_upload_abort(&connection->session, connection->worker->context);
    upload_release(connection);
    connection->wait = WAIT_TURN;
    connection_schedule(connection);
}

void upload_release(struct connection *connection)
{
    if (connection->upload_size)
        quota_end_upload(&connection->worker->net->quota, connection->upload_size);
    connection->upload_size = 0;
}
