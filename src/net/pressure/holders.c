/* Keeping track of which connections hold memory, and of how long each has stalled. */
#include "net/pressure/holders.h"

/* Up to this much waits in the socket before any is read ahead. Most requests are smaller. */
#define READ_AHEAD_THRESHOLD (2 * MIB)

void holders_init(struct holders *holders)
{
    list_init(&holders->list);
    holders->review_ms = NO_DEADLINE;
}

size_t holder_bytes(const struct connection *connection, enum quota_share share)
{
    if (share == QUOTA_VALUES)
        return connection->upload.size + backlog_lent(&connection->backlog);
    if (share == QUOTA_TLS)
        return connection->tls.handshakes * QUOTA_TLS_ORDINARY;
    /* Tiny buffers are not worth a connection. */
    size_t bytes = connection->input.size + connection->backlog.memory.size;
    return bytes > 2 * BUFFER_TINY ? bytes : 0;
}

bool holder_may_begin_reading_ahead(const struct connection *connection)
{
    return connection->is_blocked && !connection->stall.reads_ahead &&
           !connection_is_watcher(connection);
}

/* epoll is silent until a third of the socket has drained, which hides a slow reader's progress. */
bool holder_is_still_reading(struct connection *connection)
{
    if (!connection->stall.reads_ahead ||
        !stall_note_unsent(&connection->stall, transport_unsent(&connection->transport)))
        return false;
    connection_note_progress(connection);
    return true;
}

void holders_review_soon(struct holders *holders, int64_t now_ms)
{
    holders->review_ms = MIN(holders->review_ms, now_ms + HOLDERS_REVIEW_INTERVAL_MS);
}

bool holders_begin_review(struct holders *holders, int64_t now_ms)
{
    if (now_ms < holders->review_ms)
        return false;
    holders->review_ms = NO_DEADLINE;
    return true;
}

/* How much should gather in the socket, where it costs the quota nothing, before any is read. */
static size_t bytes_awaited(const struct connection *connection)
{
    if (backlog_exists(&connection->backlog))
        return connection->stall.reads_ahead ? READ_AHEAD_THRESHOLD : 0;
    if (connection->wait == WAIT_ADMISSION)
        return session_upload_missing(&connection->session);
    if (connection->wait == WAIT_INPUT && quota_is_tight(loop_quota(connection->loop)))
        return connection->session.shortfall;
    return 0;
}

static bool waits_for_memory(const struct connection *connection)
{
    return connection->stall.reads_ahead || connection->wait == WAIT_HANDSHAKE ||
           (connection->wait == WAIT_ADMISSION && !backlog_exists(&connection->backlog));
}

void holders_update(struct holders *holders, struct connection *connection)
{
    struct loop *loop = connection->loop;
    if (connection->session.state == SESSION_UPLOADING)
        session_upload_park(&connection->session, loop->protocol);

    bool holds = holders_should_list(connection);
    if (!holds || connection_active_ms(connection) == loop->now_ms)
        list_remove(&connection->in_holders);
    if (holds && !list_node_is_listed(&connection->in_holders))
        list_append(&holders->list, &connection->in_holders);

    if (!waits_for_memory(connection))
        stall_end_starving(&connection->stall);
    connection->has_failed |= !transport_await(&connection->transport, bytes_awaited(connection));

    if (stall_is_starved(&connection->stall) || holder_may_begin_reading_ahead(connection))
        holders_review_soon(holders, loop->now_ms);
}
