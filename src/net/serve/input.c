/* The first half of a turn: from the socket to the session. */
#include "net/serve/input.h"

#include "net/pressure/reclaim.h"

#define CROWDED_BYTES (2 * MIB)

static void note_read(struct connection *connection, struct io io)
{
    counter_add(&connection->loop->tally.bytes_read, io.bytes);
    load_note_bytes(&connection->load, io.bytes);
    transport_note_read(&connection->transport);
    connection->has_failed |= io.status == IO_FAILED;
}

void input_note_requests(struct connection *connection, struct io io)
{
    note_read(connection, io);
    connection->reads_in_bulk = io.bytes >= GROUP_READ_MAX;
    if (io.status == IO_ENDED)
        connection->wait = WAIT_CLOSE;
}

static size_t read_size(const struct connection *connection)
{
    /* Writers that queue for room must not take, with their buffers, what room there is. */
    const struct loop *loop = connection->loop;
    bool is_crowded = unlikely(!list_is_empty(&loop->disk.waiting)) &&
                      quota_buffer_bytes(loop_quota(loop)) > CROWDED_BYTES;
    if (likely(!quota_is_tight(loop_quota(loop)) && !is_crowded))
        return TURN_READ_MAX;
    return MAX(TURN_READ_TIGHT, connection->session.shortfall);
}

bool input_receive(struct turn_context *context, struct connection *connection, struct slice *input)
{
    struct loop *loop = connection->loop;
    struct slice kept = buffer_contents(&connection->input);
    assert(kept.length <= SESSION_INPUT_MAX);

    /* A large value goes straight to its place in the cache, and what follows it to the input. */
    struct iovec spans[TRANSPORT_SPANS_MAX];
    size_t count = 0;
    if (unlikely(connection->session.state == SESSION_UPLOADING) && kept.length == 0)
        count = session_upload_spans(&connection->session, loop->protocol, spans,
                                     TRANSPORT_SPANS_MAX - 1);
    count = spans_limit(spans, count, TRANSPORT_BYTES_MAX);
    size_t value_room = spans_length(spans, count);
    spans[count++] = (struct iovec){context->input + kept.length, read_size(connection)};

    struct io io = transport_read(&connection->transport, spans, count, &loop->tally);
    input_note_requests(connection, io);
    if (io.bytes == 0)
        return false;

    size_t in_value = MIN(io.bytes, value_room);
    if (in_value > 0)
        session_upload_advance(&connection->session, loop->protocol, in_value);
    if (kept.length > 0) {
        memcpy(context->input, kept.data, kept.length);
        buffer_free(&loop->pool, &connection->input);
    }
    *input = (struct slice){context->input, kept.length + io.bytes - in_value};
    return true;
}

/* A read that the session is not to run on yet. */
static struct io read_into(struct connection *connection, struct iovec span)
{
    struct io io = transport_read(&connection->transport, &span, 1, &connection->loop->tally);
    note_read(connection, io);
    return io;
}

void input_read_ahead(struct connection *connection)
{
    struct loop *loop = connection->loop;
    struct buffer *input = &connection->input;
    if (buffer_reserve(&loop->pool, input, TURN_READ_MAX, QUOTA_OPTIONAL) != BUFFER_OK) {
        stall_begin_starving(&connection->stall, loop->now_ms);
        return;
    }
    stall_end_starving(&connection->stall);
    struct io io = read_into(connection, (struct iovec){buffer_end(input), TURN_READ_MAX});
    buffer_commit(input, io.bytes);
    connection->saw_end = io.status == IO_ENDED;
    buffer_trim(&loop->pool, input);
}

enum io_status input_discard(struct turn_context *context, struct connection *connection)
{
    return read_into(connection, (struct iovec){context->input, TURN_READ_MAX}).status;
}

void input_keep(struct turn_context *context, struct connection *connection, struct slice rest)
{
    struct buffer *input = &connection->input;
    if (connection->wait == WAIT_CLOSE || connection_is_watcher(connection))
        rest.length = 0;
    if (input->data) {
        buffer_consume(input, buffer_length(input) - rest.length);
        buffer_trim(&connection->loop->pool, input);
    } else if (rest.length > 0) {
        if (reclaim_for_buffer(&context->holders, connection, input, rest.length))
            buffer_append(input, rest);
        else
            counter_add(&connection->loop->tally.read_buf_oom, 1);
    }
}
