#include "net/backlog.h"

#include "net/pressure.h"

size_t backlog_spans(const struct connection *connection, const struct reply *reply,
                     struct iovec *spans)
{
    size_t count =
        reply_spans(reply, connection->worker->context->worker, spans, TRANSPORT_SPANS_MAX);
    return spans_limit(spans, count, TRANSPORT_BYTES_MAX);
}

void backlog_note_write(struct connection *connection, struct reply *reply, struct io io)
{
    struct worker *worker = connection->worker;
    reply_advance(reply, worker->context->worker, io.bytes);
    counter_add(&worker->tally.bytes_written, io.bytes);
    connection->load.bytes += io.bytes;
    transport_note_write(&connection->transport);
    connection->is_blocked = io.status == IO_BLOCKED;
    connection->has_failed |= io.status == IO_FAILED;
}

size_t backlog_write(struct connection *connection, struct reply *reply)
{
    if (reply_unsent(reply) == 0)
        return 0;
    struct iovec spans[TRANSPORT_SPANS_MAX];
    struct io io =
        transport_write(&connection->transport, spans, backlog_spans(connection, reply, spans));
    backlog_note_write(connection, reply, io);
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

void backlog_keep_unsent(struct connection *connection, struct reply *reply)
{
    assert(!connection->backlog);
    if (likely(reply_unsent(reply) == 0))
        return;
    if (!connection->has_failed)
        keep(connection, reply);
    if (connection->has_failed)
        reply_discard(reply, connection->worker->context->worker);
}

void backlog_send(struct connection *connection)
{
    if (backlog_write(connection, connection->backlog) > 0) {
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
