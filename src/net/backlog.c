#include "net/backlog.h"

#include "net/pressure.h"

static size_t send_some(struct connection *connection, struct reply *reply)
{
    struct worker *worker = connection->worker;
    struct iovec spans[TRANSPORT_SPANS_MAX];
    size_t count = reply_spans(reply, worker->context->worker, spans, ARRAY_LENGTH(spans));
    count = spans_limit(spans, count, TRANSPORT_BYTES_MAX);
    struct io io = transport_write(&connection->transport, spans, count);
    reply_advance(reply, worker->context->worker, io.bytes);
    counter_add(&worker->tally.bytes_written, io.bytes);
    connection->load.bytes += io.bytes;
    connection->is_blocked = io.status == IO_BLOCKED;
    connection->has_failed |= io.status == IO_FAILED;
    return io.bytes;
}

static void keep(struct connection *connection, struct reply *reply)
{
    struct worker *worker = connection->worker;
    struct buffer *memory = &connection->backlog_memory;
    if (!pressure_reserve(connection, memory, reply_detached_size(reply))) {
        counter_add(&worker->tally.response_obj_oom, 1);
        return;
    }
    connection->backlog = reply_detach(reply, worker->context->worker, memory->data);
    if (connection->backlog->lent > 0)
        pressure_limit_loans(connection);
}

void backlog_send_or_keep(struct connection *connection, struct reply *reply)
{
    assert(!connection->backlog);
    if (reply_unsent(reply) == 0)
        return;
    send_some(connection, reply);
    if (likely(reply_unsent(reply) == 0))
        return;
    if (!connection->has_failed)
        keep(connection, reply);
    if (connection->has_failed)
        reply_discard(reply, connection->worker->context->worker);
}

void backlog_send(struct connection *connection)
{
    if (send_some(connection, connection->backlog) > 0) {
        connection_note_progress(connection);
        connection->reads_ahead = false;
    }
    if (reply_unsent(connection->backlog) == 0)
        backlog_discard(connection);
}

void backlog_discard(struct connection *connection)
{
    if (!connection->backlog)
        return;
    reply_discard(connection->backlog, connection->worker->context->worker);
    connection->backlog = NULL;
    buffer_free(&connection->worker->pool, &connection->backlog_memory);
}
