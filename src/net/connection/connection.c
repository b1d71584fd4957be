/* A connection's life: from the listener to a worker, perhaps to another, and to its close. */
#include "net/connection/connection.h"

#include <stdlib.h>

#include "base/log.h"

struct connection *connection_new(struct shared *shared, const struct endpoint *endpoint,
                                  int descriptor, const union address *peer)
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
        .entry.active_ms = clock_steady_ms(),
    };
    list_node_init(&connection->in_queue);
    list_node_init(&connection->in_holders);
    list_node_init(&connection->in_worker);
    list_node_init(&connection->in_watchers);
    list_node_init(&connection->disk.in_waiting);
    session_init(&connection->session, endpoint->protocol, descriptor, false);
    if (!registry_add(&shared->registry, &connection->entry)) {
        free(connection);
        return NULL;
    }
    slots_take(&shared->slots);
    return connection;
}

static void announce(const struct connection *connection, enum net_event_kind kind)
{
    static const char *const verbs[] = {
        [NET_EVENT_OPENED] = "opened",
        [NET_EVENT_CLOSED] = "closed",
        [NET_EVENT_FAILED] = "failed",
        [NET_EVENT_IDLED] = "timed out",
    };
    const struct net_services *services = &connection->loop->shared->services;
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

void connection_attach(struct connection *connection, struct loop *loop)
{
    connection->loop = loop;
    if (!connection->is_announced)
        announce(connection, NET_EVENT_OPENED);
    connection->is_announced = true;
    connection->has_failed = !loop_poll(loop, EPOLL_CTL_ADD, connection->entry.descriptor,
                                        connection->interest, &connection->source);
}

static void leave_lists(struct connection *connection)
{
    list_remove(&connection->in_queue);
    list_remove(&connection->in_holders);
    list_remove(&connection->in_worker);
    list_remove(&connection->in_watchers);
}

void connection_migrate(struct connection *connection, struct peer *to)
{
    struct loop *loop = connection->loop;
    assert(connection_can_migrate(connection));
    if (!loop_poll(loop, EPOLL_CTL_DEL, connection->entry.descriptor, 0, NULL))
        return;
    counter_add(&loop->tally.connections_migrated, 1);
    leave_lists(connection);
    connection->loop = NULL;
    mailbox_post_connection(&to->mailbox, &connection->in_worker);
}

void connection_close(struct connection *connection, enum net_event_kind reason)
{
    struct loop *loop = connection->loop;
    struct shared *shared = loop->shared;
    if (connection_is_watcher(connection)) {
        mailbox_remove_watcher(&loop->self->mailbox);
        shared->services.watcher_close(shared->services.owner, connection->session.watcher);
    }
    announce(connection, reason);
    leave_lists(connection);

    session_close(&connection->session, loop->protocol);
    upload_release(&connection->upload, loop);
    disk_claim_release(&connection->disk, loop);
    backlog_discard(&connection->backlog, loop);
    buffer_free(&loop->pool, &connection->input);

    /* A client that sees the close and connects again must find its slot free. */
    registry_remove(&shared->registry, &connection->entry);
    slots_release(&shared->slots);
    /* close() alone would leave it in epoll while anything else, such as /proc, has it open. */
    loop_poll(loop, EPOLL_CTL_DEL, connection->entry.descriptor, 0, NULL);
    transport_close(&connection->transport);
    if (connection->entry.endpoint->tls)
        tls_release(&connection->tls, loop);
    free(connection);
}
