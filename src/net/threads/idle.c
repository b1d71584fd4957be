/* Closing connections whose clients have been silent for too long. */
#include "net/threads/idle.h"

/* The search visits every connection, so it is not repeated sooner than this. */
#define CHECK_GAP_MS 250

/* As in memcached, a client in the middle of a reply or of a large value is not idle. */
static bool is_idle(const struct connection *connection)
{
    if (connection->wait == WAIT_HANDSHAKE)
        return !stall_is_starved(&connection->stall);
    return connection->wait == WAIT_INPUT && !backlog_exists(&connection->backlog) &&
           connection->session.state != SESSION_UPLOADING;
}

/* The earliest moment at which it could time out. */
static int64_t deadline_of(const struct connection *connection)
{
    const struct loop *loop = connection->loop;
    int64_t timeout_ms = (int64_t)loop->shared->config.idle_timeout * 1000;
    if (timeout_ms == 0 || connection_is_watcher(connection))
        return NO_DEADLINE;
    return (is_idle(connection) ? connection_active_ms(connection) : loop->now_ms) + timeout_ms;
}

void idle_note_arrival(struct idle_timer *timer, const struct connection *connection)
{
    timer->check_ms = MIN(timer->check_ms, deadline_of(connection));
}

void idle_close_expired(struct idle_timer *timer, struct loop *loop, struct list *connections)
{
    if (loop->now_ms < timer->check_ms)
        return;
    int64_t next_ms = NO_DEADLINE;
    LIST_EACH(node, connections) {
        struct connection *connection = CONNECTION_AT(node, in_worker);
        int64_t deadline_ms = deadline_of(connection);
        if (deadline_ms > loop->now_ms) {
            next_ms = MIN(next_ms, deadline_ms);
        } else {
            counter_add(&loop->tally.idle_kicks, 1);
            connection_close(connection, NET_EVENT_IDLED);
        }
    }
    timer->check_ms = MAX(next_ms, loop->now_ms + CHECK_GAP_MS);
}
