#include "net/connection.h"

#include <stdlib.h>
#include <sys/epoll.h>

#include "base/log.h"
#include "net/backlog.h"
#include "net/pressure.h"
#include "net/tls_admission.h"
#include "net/upload.h"

/* ---- Its life ---- */

struct connection *connection_new(struct net *net, const struct endpoint *endpoint, int descriptor,
                                  const union address *peer)
{
    struct connection *connection = malloc(sizeof *connection);
    if (!connection)
        return NULL;
    *connection = (struct connection){
        .source = SOURCE_CONNECTION,
        .wait = endpoint->tls ? WAIT_HANDSHAKE : WAIT_INPUT,
        .transport = transport_of(descriptor, endpoint->transport == NET_TCP),
        .interest = EPOLLIN,
        .entry.descriptor = descriptor,
        .entry.endpoint = endpoint,
        .entry.peer = *peer,
        .entry.state = "conn_new_cmd",
        .entry.active_ms = net_now_ms(),
    };
    link_init(&connection->in_queue);
    link_init(&connection->in_holders);
    link_init(&connection->in_worker);
    link_init(&connection->in_watchers);
    session_init(&connection->session, endpoint->protocol, descriptor, false);
    if (registry_add(&net->registry, &connection->entry))
        return connection;
    free(connection);
    return NULL;
}

static void announce(const struct connection *connection, enum net_event_kind kind)
{
    static const char *const verbs[] = {
        [NET_EVENT_OPENED] = "opened",
        [NET_EVENT_CLOSED] = "closed",
        [NET_EVENT_FAILED] = "failed",
        [NET_EVENT_IDLED] = "timed out",
    };
    const struct net_services *services = &connection->worker->net->services;
    const struct registry_entry *entry = &connection->entry;
    struct address_text host = address_host(&entry->peer);
    struct net_event event = {
        .kind = kind,
        .transport = entry->endpoint->transport,
        .descriptor = entry->descriptor,
        .peer_host = host.text,
        .peer_port = address_port(&entry->peer),
    };
    log_debug("connection %d from %s port %u %s", event.descriptor, event.peer_host,
              event.peer_port, verbs[kind]);
    services->connection_event(services->owner, &event);
}

void connection_adopt(struct connection *connection, struct worker *worker)
{
    connection->worker = worker;
    list_append(&worker->connections, &connection->in_worker);
    worker->idle_check_ms = MIN(worker->idle_check_ms, connection_idle_deadline(connection));
    if (!connection->is_announced)
        announce(connection, NET_EVENT_OPENED);
    connection->is_announced = true;
    connection->has_failed = !worker_poll(worker, EPOLL_CTL_ADD, connection->entry.descriptor,
                                          connection->interest, &connection->source);
    connection_settle(connection);
}

static void leave_worker(struct connection *connection)
{
    link_remove(&connection->in_queue);
    link_remove(&connection->in_holders);
    link_remove(&connection->in_worker);
}

void connection_migrate(struct connection *connection, struct worker *to)
{
    struct worker *worker = connection->worker;
    assert(!link_is_listed(&connection->in_watchers));
    if (!worker_poll(worker, EPOLL_CTL_DEL, connection->entry.descriptor, 0, NULL))
        return;
    counter_add(&worker->tally.connections_migrated, 1);
    leave_worker(connection);
    connection->worker = NULL;
    mailbox_post_connection(&to->mailbox, &connection->in_worker);
}

void connection_begin_watching(struct connection *connection)
{
    connection->saw_end = false; /* it will be seen again */
    list_append(&connection->worker->watchers, &connection->in_watchers);
    atomic_fetch_add(&connection->worker->watcher_count, 1);
}

void connection_close(struct connection *connection, enum net_event_kind reason)
{
    struct worker *worker = connection->worker;
    struct net *net = worker->net;
    if (link_is_listed(&connection->in_watchers)) {
        link_remove(&connection->in_watchers);
        atomic_fetch_sub(&worker->watcher_count, 1);
        net->services.watcher_close(net->services.owner, connection->session.watcher);
    }
    announce(connection, reason);
    leave_worker(connection);

    session_close(&connection->session, worker->context);
    upload_release(connection);
    backlog_discard(connection);
    buffer_free(&worker->pool, &connection->input);

    /* A client that sees the close and connects again must find its place free. */
    registry_remove(&net->registry, &connection->entry);
    listener_release(&net->listener);
    /* close() alone would leave it in epoll while anything else, such as /proc, has it open. */
    worker_poll(worker, EPOLL_CTL_DEL, connection->entry.descriptor, 0, NULL);
    transport_close(&connection->transport);
    tls_release(connection);
    free(connection);
}

/* ---- Between turns ---- */

void connection_schedule(struct connection *connection)
{
    if (!link_is_listed(&connection->in_queue))
        list_append(&connection->worker->yielded, &connection->in_queue);
}

void connection_note_events(struct connection *connection, uint32_t events)
{
    /* With no backlog, only TLS asks to write, and does so in order to go on reading. */
    if ((events & ~(uint32_t)EPOLLOUT) || !connection->backlog)
        connection->is_readable = true;
    /* epoll repeats a hang-up whatever the interest, and no read is coming that would meet it. */
    if (unlikely(connection->interest == 0))
        connection->has_failed = true;
    if (!link_is_listed(&connection->in_queue))
        list_append(&connection->worker->ready, &connection->in_queue);
}

/* Its client will send no more, and can only be seen to leave by an error. */
static bool is_half_closed_watcher(const struct connection *connection)
{
    return connection->saw_end && connection->session.state == SESSION_WATCHING;
}

static bool wants_to_read(const struct connection *connection)
{
    if (connection->starved_ms || is_half_closed_watcher(connection))
        return false;
    return !connection->is_blocked || (connection->reads_ahead && !connection->saw_end);
}

static bool update_interest(struct connection *connection)
{
    uint32_t interest = wants_to_read(connection) ? EPOLLIN : 0;
    if (connection->is_blocked)
        interest |= EPOLLOUT;
    else if (transport_must_write_to_read(&connection->transport))
        interest = EPOLLOUT;
    if (likely(interest == connection->interest))
        return true;
    connection->interest = interest;
    return worker_poll(connection->worker, EPOLL_CTL_MOD, connection->entry.descriptor, interest,
                       &connection->source);
}

/* In the words of `stats conns`. */
static const char *state_name(const struct connection *connection)
{
    enum session_state state = connection->session.state;
    if (state == SESSION_WATCHING)
        return "conn_watch";
    if (connection->backlog)
        return "conn_mwrite";
    if (connection->wait == WAIT_TURN)
        return "conn_new_cmd";
    if (state == SESSION_SWALLOWING)
        return "conn_swallow";
    struct slice input = buffer_contents(&connection->input);
    bool has_whole_line = input.length > 0 && memchr(input.data, '\n', input.length);
    bool is_upload = state == SESSION_OFFERING || state == SESSION_UPLOADING;
    return is_upload || has_whole_line ? "conn_nread" : "conn_waiting";
}

void connection_settle(struct connection *connection)
{
    if (connection->wait == WAIT_CLOSE && !connection->backlog && !connection->has_failed) {
        connection_close(connection,
                         connection->session.failed ? NET_EVENT_FAILED : NET_EVENT_CLOSED);
        return;
    }
    if (connection->transport.tls && !connection->has_failed)
        tls_account(connection);
    if (!connection->has_failed)
        pressure_track(connection);
    if (connection->has_failed || !update_interest(connection)) {
        connection_close(connection,
                         is_half_closed_watcher(connection) ? NET_EVENT_CLOSED : NET_EVENT_FAILED);
        return;
    }
    store_relaxed(&connection->entry.state, state_name(connection));
    if (connection->wait != WAIT_TURN)
        transport_acknowledge(&connection->transport);

    connection->is_readable =
        transport_has_buffered_input(&connection->transport) && wants_to_read(connection);
    bool has_work = connection->backlog ? !connection->is_blocked : connection->wait == WAIT_TURN;
    if (has_work && connection->session.state != SESSION_WATCHING)
        counter_add(&connection->worker->tally.conn_yields, 1);
    if (has_work || connection->is_readable)
        connection_schedule(connection);
}

int64_t connection_idle_deadline(const struct connection *connection)
{
    const struct worker *worker = connection->worker;
    int64_t timeout_ms = (int64_t)worker->net->config.idle_timeout * 1000;
    if (timeout_ms == 0 || connection->session.state == SESSION_WATCHING)
        return NO_DEADLINE;
    /* As in memcached, a client in the middle of a reply or of a large value is not idle. */
    bool waits_for_client = connection->wait == WAIT_INPUT ||
                            (connection->wait == WAIT_HANDSHAKE && !connection->starved_ms);
    bool is_between_requests =
        waits_for_client && !connection->backlog && connection->session.state != SESSION_UPLOADING;
    return (is_between_requests ? connection_active_ms(connection) : worker->now_ms) + timeout_ms;
}
