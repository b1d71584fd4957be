/* Turning what a connection waits for into its interest in epoll, and events into turns. */
#include "net/connection/wait.h"

/* Its client will send no more, and can only be seen to leave by an error. */
static bool is_half_closed_watcher(const struct connection *connection)
{
    return connection->saw_end && connection_is_watcher(connection);
}

/* Most clients are silent while they wait for the disk, so epoll is only told of the others. */
static bool is_muted(const struct connection *connection)
{
    return unlikely(connection->wait == WAIT_DISK) && connection->disk.is_muted &&
           !backlog_exists(&connection->backlog);
}

static bool wants_to_read(const struct connection *connection)
{
    if (is_muted(connection) || stall_is_starved(&connection->stall) ||
        is_half_closed_watcher(connection))
        return false;
    return !connection->is_blocked || (connection->stall.reads_ahead && !connection->saw_end);
}

static bool update_interest(struct connection *connection)
{
    uint32_t interest = wants_to_read(connection) ? EPOLLIN : 0;
    /* A client may hang up with requests unread. That is then reported once, and is no failure. */
    if (is_muted(connection))
        interest = EPOLLET;
    else if (connection->is_blocked)
        interest |= EPOLLOUT;
    else if (transport_must_write_to_read(&connection->transport))
        interest = EPOLLOUT;
    if (likely(interest == connection->interest))
        return true;
    connection->interest = interest;
    return loop_poll(connection->loop, EPOLL_CTL_MOD, connection->entry.descriptor, interest,
                     &connection->source);
}

/* In the words of `stats conns`. */
static const char *state_name(const struct connection *connection)
{
    enum session_state state = connection->session.state;
    if (state == SESSION_WATCHING)
        return "conn_watch";
    if (backlog_exists(&connection->backlog))
        return "conn_mwrite";
    if (connection->wait == WAIT_DISK)
        return "conn_io_queue";
    if (connection->wait == WAIT_TURN)
        return "conn_new_cmd";
    if (state == SESSION_SWALLOWING)
        return "conn_swallow";
    struct slice input = buffer_contents(&connection->input);
    bool has_whole_line = input.length > 0 && memchr(input.data, '\n', input.length);
    bool is_upload = state == SESSION_OFFERING || state == SESSION_UPLOADING;
    return is_upload || has_whole_line ? "conn_nread" : "conn_waiting";
}

static bool ends_badly(const struct connection *connection)
{
    return connection->session.failed ||
           (connection->has_failed && !is_half_closed_watcher(connection));
}

void wait_begin(struct connection *connection)
{
    bool has_backlog = backlog_exists(&connection->backlog);
    bool has_finished = connection->wait == WAIT_CLOSE && !has_backlog;
    if (!has_finished && !connection->has_failed)
        connection->has_failed = !update_interest(connection);
    if (unlikely(has_finished || connection->has_failed)) {
        connection_close(connection, ends_badly(connection) ? NET_EVENT_FAILED : NET_EVENT_CLOSED);
        return;
    }
    store_relaxed(&connection->entry.state, state_name(connection));
    if (connection->wait != WAIT_TURN && connection->wait != WAIT_DISK)
        transport_acknowledge(&connection->transport);

    connection->is_readable =
        transport_has_buffered_input(&connection->transport) && wants_to_read(connection);
    bool has_work = has_backlog ? !connection->is_blocked : connection->wait == WAIT_TURN;
    if (has_work && !connection_is_watcher(connection))
        counter_add(&connection->loop->tally.conn_yields, 1);
    if (has_work || connection->is_readable)
        wait_schedule(connection);
}

void wait_note_events(struct connection *connection, uint32_t events)
{
    /* With no backlog, only TLS asks to write, and does so in order to go on reading. */
    if ((events & ~(uint32_t)EPOLLOUT) || !backlog_exists(&connection->backlog))
        connection->is_readable = true;
    /* epoll repeats a hang-up whatever the interest, and no read is coming that would meet it. */
    if (unlikely(connection->interest == 0))
        connection->has_failed = true;
    loop_queue_now(connection->loop, &connection->in_queue);
}
