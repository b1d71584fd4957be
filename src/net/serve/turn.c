/* What a connection does in its turn, by what it has been waiting for. */
#include "net/serve/turn.h"

#include "base/log.h"
#include "net/connection/wait.h"
#include "net/serve/deferral.h"
#include "net/serve/input.h"
#include "net/serve/output.h"
#include "net/serve/watchers.h"

/* ---- Running the session ---- */

static bool admit_upload(struct connection *connection)
{
    if (upload_admit(&connection->upload, connection->loop, &connection->session))
        return true;
    if (connection->wait != WAIT_ADMISSION)
        counter_add(&connection->loop->tally.uploads_delayed, 1);
    return false;
}

/* Each way in which a session stops becomes something to wait for. */
static enum connection_wait run_session(struct turn_context *context, struct connection *connection,
                                        struct slice *input, struct reply *reply,
                                        const struct cache_key *guess)
{
    struct loop *loop = connection->loop;
    struct session *session = &connection->session;
    for (;;) {
        enum session_stop stop = session_run_guessed(session, loop->protocol, input, reply, guess);
        if (unlikely(connection->upload.size) && session->state != SESSION_UPLOADING)
            upload_release(&connection->upload, loop);
        switch (stop) {
        case SESSION_NEEDS_INPUT:
            return WAIT_INPUT;
        case SESSION_REPLY_FULL:
        case SESSION_YIELDED:
            return WAIT_TURN;
        case SESSION_DEFERRED:
            return WAIT_DISK;
        case SESSION_BECAME_WATCHER:
            watchers_add(context, connection);
            return WAIT_TURN;
        case SESSION_WANTS_CLOSE:
            return WAIT_CLOSE;
        case SESSION_WANTS_UPLOAD:
            if (!upload_has_begun(session, &connection->transport))
                return quota_is_tight(loop_quota(loop)) ? WAIT_ADMISSION : WAIT_INPUT;
            if (!admit_upload(connection))
                return WAIT_ADMISSION;
            break;
        }
    }
}

void turn_run(struct turn_context *context, struct connection *connection, struct slice *input,
              struct reply *reply, const struct cache_key *guess)
{
    connection_note_progress(connection);
    store_relaxed(&connection->entry.state, "conn_parse_cmd");
    bool has_flash = unlikely(connection->loop->disk.flash);
    size_t unserved = input->length;
    if (has_flash)
        deferral_before_run(connection);
    connection->wait = run_session(context, connection, input, reply, guess);
    if (has_flash)
        connection->wait =
            deferral_after_run(connection, connection->wait, input->length < unserved);
}

void turn_keep_leftovers(struct turn_context *context, struct connection *connection,
                         struct slice input, struct reply *reply)
{
    output_keep(context, connection, reply);
    if (unlikely(input.length > 0 || connection->input.data) && !connection->has_failed)
        input_keep(context, connection, input);
}

static void serve(struct turn_context *context, struct connection *connection, struct slice input)
{
    struct reply reply;
    output_begin(context, connection, &reply);
    turn_run(context, connection, &input, &reply, NULL);
    output_write(connection, &reply);
    turn_keep_leftovers(context, connection, input, &reply);
}

static bool receive_and_serve(struct turn_context *context, struct connection *connection)
{
    struct slice input;
    if (!input_receive(context, connection, &input))
        return false;
    serve(context, connection, input);
    return true;
}

static void serve_kept_input(struct turn_context *context, struct connection *connection)
{
    serve(context, connection, buffer_contents(&connection->input));
}

/* ---- The rarer kinds of turn ---- */

/* A value that is all in the socket needs no share, since it is stored before the turn ends. */
static void rush_upload(struct turn_context *context, struct connection *connection)
{
    struct quota *quota = loop_quota(connection->loop);
    size_t size = session_upload_size(&connection->session);
    if (!quota_begin_rush(quota, size)) {
        /* No more input will come to wake it, so it is retried as a starved connection. */
        stall_begin_starving(&connection->stall, connection->loop->now_ms);
        serve_kept_input(context, connection);
        return;
    }
    session_upload_admit(&connection->session);
    serve_kept_input(context, connection);
    while (connection->session.state == SESSION_UPLOADING && !connection->upload.size &&
           connection->wait == WAIT_INPUT && !connection->has_failed &&
           receive_and_serve(context, connection))
        continue;
    quota_end_rush(quota, size);
}

static void await_admission(struct turn_context *context, struct connection *connection)
{
    if (upload_has_arrived(&connection->session, &connection->transport)) {
        rush_upload(context, connection);
        return;
    }
    input_read_ahead(connection);
    if (connection->saw_end)
        connection->wait = WAIT_CLOSE;
    else if (!connection->has_failed)
        serve_kept_input(context, connection);
}

static void await_handshake(struct turn_context *context, struct connection *connection)
{
    struct loop *loop = connection->loop;
    if (!tls_admit(&connection->tls, loop)) {
        stall_begin_starving(&connection->stall, loop->now_ms);
    } else if (!transport_begin_tls(&connection->transport, loop->shared->tls,
                                    connection->entry.endpoint->verify)) {
        counter_add(&loop->tally.malloc_fails, 1);
        connection->has_failed = true;
    } else {
        connection->wait = WAIT_INPUT;
        connection_note_progress(connection);
        receive_and_serve(context, connection);
    }
}

static void work_off_backlog(struct connection *connection)
{
    output_write_backlog(connection);
    if (connection->stall.reads_ahead && connection->is_readable && !connection->has_failed) {
        input_read_ahead(connection);
        if (connection->wait == WAIT_CLOSE)
            buffer_free(&connection->loop->pool, &connection->input);
        else
            connection->wait = WAIT_TURN;
    }
}

/* ---- The whole turn ---- */

static void account_for_tls(struct connection *connection)
{
    if (tls_account(&connection->tls, connection->loop, connection->transport.tls))
        return;
    log_info("closing connection %d: there is no room for its TLS state",
             connection->entry.descriptor);
    counter_add(&connection->loop->tally.read_buf_oom, 1);
    connection->has_failed = true;
}

void turn_end(struct turn_context *context, struct connection *connection)
{
    if (connection->transport.tls && !connection->has_failed)
        account_for_tls(connection);
    if (!connection->has_failed)
        holders_track(&context->holders, connection);
    wait_begin(connection);
}

void turn_take(struct turn_context *context, struct connection *connection)
{
    load_note_turn(&connection->load, &connection->loop->meter);
    if (unlikely(backlog_exists(&connection->backlog)))
        work_off_backlog(connection);
    else if (likely(connection->wait == WAIT_INPUT))
        receive_and_serve(context, connection);
    else if (connection_is_watcher(connection))
        watchers_feed(context, connection);
    else if (connection->wait == WAIT_TURN)
        serve_kept_input(context, connection);
    else if (connection->wait == WAIT_ADMISSION)
        await_admission(context, connection);
    else if (connection->wait == WAIT_DISK)
        connection->disk.is_muted = true;
    else if (connection->wait == WAIT_HANDSHAKE)
        await_handshake(context, connection);
    turn_end(context, connection);
}
