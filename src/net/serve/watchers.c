/* Passing the server's lines on to its watchers. */
#include "net/serve/watchers.h"

#include "net/connection/wait.h"
#include "net/serve/input.h"
#include "net/serve/output.h"

void watchers_add(struct turn_context *context, struct connection *connection)
{
    connection->saw_end = false; /* it will be seen again */
    list_append(&context->watchers, &connection->in_watchers);
    mailbox_add_watcher(&connection->loop->self->mailbox);
}

void watchers_wake(struct turn_context *context)
{
    LIST_EACH(node, &context->watchers)
        wait_schedule(CONNECTION_AT(node, in_watchers));
}

void watchers_feed(struct turn_context *context, struct connection *connection)
{
    /* It is read only to learn that it may have gone. */
    if (connection->is_readable && !connection->saw_end &&
        input_discard(context, connection) == IO_ENDED) {
        connection->saw_end = true;
        transport_probe_peer(&connection->transport);
    }

    const struct net_services *services = &connection->loop->shared->services;
    struct reply reply;
    output_begin(context, connection, &reply);
    size_t length = services->watcher_read(services->owner, connection->session.watcher,
                                           reply_end(&reply), reply.capacity);
    reply_commit(&reply, reply_end(&reply) + length);
    output_write(connection, &reply);
    output_keep(context, connection, &reply);
    connection->wait = length > 0 ? WAIT_TURN : WAIT_LINES;
}
