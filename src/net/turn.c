#include "net/turn.h"

#include "net/backlog.h"
#include "net/pressure.h"
#include "net/tls_admission.h"
#include "net/upload.h"

static size_t read_size(const struct connection *connection)
{
    if (likely(!worker_is_tight(connection->worker)))
        return WORKER_READ_MAX;
    return MAX(WORKER_READ_TIGHT, connection->session.shortfall);
}

static struct reply *blank_reply(struct worker *worker)
{
    reply_init(&worker->reply, worker->reply_memory,
               worker_is_tight(worker) ? WORKER_REPLY_TIGHT : WORKER_REPLY_MAX);
    return &worker->reply;
}

/* ---- Reading ---- */

static void note_read(struct connection *connection, struct io io)
{
    counter_add(&connection->worker->tally.bytes_read, io.bytes);
    connection->load.bytes += io.bytes;
    transport_note_read(&connection->transport);
    connection->has_failed |= io.status == IO_FAILED;
}

void turn_note_requests(struct connection *connection, struct io io)
{
    note_read(connection, io);
    connection->reads_in_bulk = io.bytes >= GROUP_READ_MAX;
    if (io.status == IO_ENDED)
        connection->wait = WAIT_CLOSE;
}

/* A read that the session is not to run on yet. */
static struct io read_into(struct connection *connection, struct iovec span)
{
    struct io io = transport_read(&connection->transport, &span, 1, &connection->worker->tally);
    note_read(connection, io);
    return io;
}

/* Reads once, and leaves in `input` all that the session has yet to see. False if nothing came. */
static bool receive(struct connection *connection, struct slice *input)
{
    struct worker *worker = connection->worker;
    struct slice kept = buffer_contents(&connection->input);
    assert(kept.length <= SESSION_INPUT_MAX);

    /* A large value goes straight to its place in the cache, and what follows it to the input. */
    struct iovec spans[TRANSPORT_SPANS_MAX];
    size_t count = 0;
    if (unlikely(connection->session.state == SESSION_UPLOADING) && kept.length == 0)
        count = session_upload_spans(&connection->session, worker->context, spans,
                                     TRANSPORT_SPANS_MAX - 1);
    count = spans_limit(spans, count, TRANSPORT_BYTES_MAX);
    size_t value_room = spans_length(spans, count);
    spans[count++] = (struct iovec){worker->input + kept.length, read_size(connection)};

    struct io io = transport_read(&connection->transport, spans, count, &worker->tally);
    turn_note_requests(connection, io);
    size_t length = io.bytes;
    if (length == 0)
        return false;

    size_t in_value = MIN(length, value_room);
    if (in_value > 0)
        session_upload_advance(&connection->session, worker->context, in_value);
    if (kept.length > 0) {
        memcpy(worker->input, kept.data, kept.length);
        buffer_free(&worker->pool, &connection->input);
    }
    *input = (struct slice){worker->input, kept.length + length - in_value};
    return true;
}

/* Reads for a session that cannot run yet, so that its client can finish writing. */
static void read_ahead(struct connection *connection)
{
    struct worker *worker = connection->worker;
    struct buffer *input = &connection->input;
    if (buffer_reserve(&worker->pool, input, WORKER_READ_MAX, QUOTA_OPTIONAL) != BUFFER_OK) {
        if (!connection->starved_ms)
            connection->starved_ms = worker->now_ms;
        return;
    }
    connection->starved_ms = 0;
    struct io io = read_into(connection, (struct iovec){buffer_end(input), WORKER_READ_MAX});
    input->end += io.bytes;
    connection->saw_end = io.status == IO_ENDED;
    buffer_trim(&worker->pool, input);
}

/* Keeps `rest`, the end of either the connection's own input or the worker's. */
static void keep_input(struct connection *connection, struct slice rest)
{
    struct buffer *input = &connection->input;
    if (connection->wait == WAIT_CLOSE || connection->session.state == SESSION_WATCHING)
        rest.length = 0;
    if (input->data) {
        input->start = input->end - rest.length;
        buffer_trim(&connection->worker->pool, input);
    } else if (rest.length > 0) {
        if (pressure_reserve(connection, input, rest.length))
            buffer_append(input, rest);
        else
            counter_add(&connection->worker->tally.read_buf_oom, 1);
    }
}

/* ---- Running ---- */

static enum connection_wait run_session(struct connection *connection, struct slice *input,
                                        struct reply *reply)
{
    for (;;) {
        enum session_stop stop =
            session_run(&connection->session, connection->worker->context, input, reply);
        if (unlikely(connection->upload_size) && connection->session.state != SESSION_UPLOADING)
            upload_release(connection);
        switch (stop) {
        case SESSION_NEEDS_INPUT:
            return WAIT_INPUT;
        case SESSION_REPLY_FULL:
        case SESSION_YIELDED:
            return WAIT_TURN;
        case SESSION_BECAME_WATCHER:
            connection_begin_watching(connection);
            return WAIT_TURN;
        case SESSION_WANTS_CLOSE:
            return WAIT_CLOSE;
        case SESSION_WANTS_UPLOAD:
            if (!upload_has_begun(connection))
                return worker_is_tight(connection->worker) ? WAIT_ADMISSION : WAIT_INPUT;
            if (!upload_admit(connection))
                return WAIT_ADMISSION;
            break;
        }
    }
}

void turn_run(struct connection *connection, struct slice *input, struct reply *reply)
{
    connection_note_progress(connection);
    store_relaxed(&connection->entry.state, "conn_parse_cmd");
    connection->wait = run_session(connection, input, reply);
}

void turn_keep_leftovers(struct connection *connection, struct slice input, struct reply *reply)
{
    backlog_keep_unsent(connection, reply);
    if (unlikely(input.length > 0 || connection->input.data) && !connection->has_failed)
        keep_input(connection, input);
}

static void serve(struct connection *connection, struct slice input)
{
    struct reply *reply = blank_reply(connection->worker);
    turn_run(connection, &input, reply);
    backlog_write(connection, reply);
    turn_keep_leftovers(connection, input, reply);
}

static bool receive_and_serve(struct connection *connection)
{
    struct slice input;
    if (!receive(connection, &input))
        return false;
    serve(connection, input);
    return true;
}

static void serve_kept_input(struct connection *connection)
{
    serve(connection, buffer_contents(&connection->input));
}

/* ---- The rarer kinds of turn ---- */

/* A value that is all in the socket needs no share, since it is stored before the turn ends. */
static void rush_upload(struct connection *connection)
{
    struct quota *quota = &connection->worker->net->quota;
    size_t size = session_upload_size(&connection->session);
    if (!quota_begin_rush(quota, size)) {
        /* No more input will come to wake it, so it is retried as a starved connection. */
        if (!connection->starved_ms)
            connection->starved_ms = connection->worker->now_ms;
        serve_kept_input(connection);
        return;
    }
    session_upload_admit(&connection->session);
    serve_kept_input(connection);
    while (connection->session.state == SESSION_UPLOADING && !connection->upload_size &&
           connection->wait == WAIT_INPUT && !connection->has_failed &&
           receive_and_serve(connection))
        continue;
    quota_end_rush(quota, size);
}

static void await_admission(struct connection *connection)
{
    if (upload_has_arrived(connection)) {
        rush_upload(connection);
        return;
    }
    read_ahead(connection);
    if (connection->saw_end)
        connection->wait = WAIT_CLOSE;
    else if (!connection->has_failed)
        serve_kept_input(connection);
}

static void await_handshake(struct connection *connection)
{
    if (tls_admit(connection))
        receive_and_serve(connection);
}

static void feed_watcher(struct connection *connection)
{
    struct worker *worker = connection->worker;
    const struct net_services *services = &worker->net->services;
    /* It is read only to learn that it may have gone. */
    struct iovec scratch = {worker->input, WORKER_READ_MAX};
    if (connection->is_readable && !connection->saw_end &&
        read_into(connection, scratch).status == IO_ENDED) {
        connection->saw_end = true;
        transport_probe_peer(&connection->transport);
    }

    struct reply *reply = blank_reply(worker);
    size_t length = services->watcher_read(services->owner, connection->session.watcher,
                                           reply_end(reply), reply->capacity);
    reply_commit(reply, reply_end(reply) + length);
    backlog_write(connection, reply);
    backlog_keep_unsent(connection, reply);
    connection->wait = length > 0 || connection->backlog ? WAIT_TURN : WAIT_LINES;
}

static void work_off_backlog(struct connection *connection)
{
    backlog_send(connection);
    if (connection->reads_ahead && connection->is_readable && !connection->has_failed) {
        read_ahead(connection);
        if (connection->wait == WAIT_CLOSE)
            buffer_free(&connection->worker->pool, &connection->input);
        else
            connection->wait = WAIT_TURN;
    }
}

void turn_take(struct connection *connection)
{
    balance_note_turn(&connection->worker->meter, &connection->load);
    if (unlikely(connection->backlog))
        work_off_backlog(connection);
    else if (likely(connection->wait == WAIT_INPUT))
        receive_and_serve(connection);
    else if (connection->session.state == SESSION_WATCHING)
        feed_watcher(connection);
    else if (connection->wait == WAIT_TURN)
        serve_kept_input(connection);
    else if (connection->wait == WAIT_ADMISSION)
        await_admission(connection);
    else if (connection->wait == WAIT_HANDSHAKE)
        await_handshake(connection);
    connection_settle(connection);
}
