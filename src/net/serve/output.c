/* The second half of a turn: from the session to the socket. */
#include "net/serve/output.h"

#include "net/pressure/reclaim.h"

void output_begin(struct turn_context *context, const struct connection *connection,
                  struct reply *reply)
{
    bool is_tight = quota_is_tight(loop_quota(connection->loop));
    reply_init(reply, context->reply_memory, is_tight ? TURN_REPLY_TIGHT : TURN_REPLY_MAX);
}

size_t output_spans(const struct connection *connection, const struct reply *reply,
                    struct iovec *spans)
{
    size_t count = reply_spans(reply, loop_cache(connection->loop), spans, TRANSPORT_SPANS_MAX);
    return spans_limit(spans, count, TRANSPORT_BYTES_MAX);
}

void output_note_write(struct connection *connection, struct reply *reply, struct io io)
{
    struct loop *loop = connection->loop;
    reply_advance(reply, loop_cache(loop), io.bytes);
    counter_add(&loop->tally.bytes_written, io.bytes);
    load_note_bytes(&connection->load, io.bytes);
    transport_note_write(&connection->transport);
    connection->is_blocked = io.status == IO_BLOCKED;
    connection->has_failed |= io.status == IO_FAILED;
}

size_t output_write(struct connection *connection, struct reply *reply)
{
    if (reply_unsent(reply) == 0)
        return 0;
    struct iovec spans[TRANSPORT_SPANS_MAX];
    struct io io =
        transport_write(&connection->transport, spans, output_spans(connection, reply, spans));
    output_note_write(connection, reply, io);
    return io.bytes;
}

static void fill_backlog(struct holders *holders, struct connection *connection,
                         struct reply *reply)
{
    struct backlog *backlog = &connection->backlog;
    if (!reclaim_for_buffer(holders, connection, &backlog->memory, reply_detached_size(reply))) {
        counter_add(&connection->loop->tally.response_obj_oom, 1);
        return;
    }
    backlog_fill(backlog, connection->loop, reply);
    if (backlog_lent(backlog) > 0)
        reclaim_for_loans(holders, connection);
}

void output_keep(struct turn_context *context, struct connection *connection, struct reply *reply)
{
    if (likely(reply_unsent(reply) == 0))
        return;
    if (!connection->has_failed)
        fill_backlog(&context->holders, connection, reply);
    if (connection->has_failed)
        reply_discard(reply, loop_cache(connection->loop));
}

void output_write_backlog(struct connection *connection)
{
    struct backlog *backlog = &connection->backlog;
    if (output_write(connection, backlog->reply) > 0) {
        connection_note_progress(connection);
        stall_end_reading_ahead(&connection->stall);
    }
    if (reply_unsent(backlog->reply) == 0)
        backlog_discard(backlog, connection->loop);
}
