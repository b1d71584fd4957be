/* Choosing which connections give up their memory. */
#include "net/pressure/reclaim.h"

#include "base/log.h"
#include "net/connection/wait.h"

#define STALL_MS 2000

void reclaim_close(struct connection *connection)
{
    log_info("closing connection %d: it is stalled, and its memory is needed",
             connection->entry.descriptor);
    counter_add(&connection->loop->tally.stalled_connections_closed, 1);
    connection_close(connection, NET_EVENT_FAILED);
}

/* ---- For one that can wait ---- */

void reclaim_demand(const struct shared *shared, enum quota_share share, struct demand demand)
{
    /* If some have nothing to give, the demand is made again. */
    demand.bytes = (demand.bytes + shared->peer_count - 1) / shared->peer_count;
    for (unsigned i = 0; i < shared->peer_count && demand.bytes > 0; i++)
        mailbox_post_demand(&shared->peers[i].mailbox, share, demand);
}

/* An upload can be dropped without its connection. */
static void take_back(struct connection *connection)
{
    enum session_state state = connection->session.state;
    if (backlog_exists(&connection->backlog) ||
        (state != SESSION_UPLOADING && state != SESSION_OFFERING)) {
        reclaim_close(connection);
        return;
    }
    upload_abort(&connection->upload, connection->loop, &connection->session);
    wait_resume(connection);
}

void reclaim_meet(struct holders *holders, int64_t now_ms, enum quota_share share,
                  struct demand demand)
{
    int64_t cutoff_ms = MIN(demand.stalled_before_ms, now_ms - STALL_MS);
    size_t freed = 0;
    LIST_EACH(node, &holders->list) {
        if (freed >= demand.bytes)
            break;
        struct connection *connection = CONNECTION_AT(node, in_holders);
        size_t held = holder_bytes(connection, share);
        if (held == 0 || connection_active_ms(connection) >= cutoff_ms ||
            holder_is_still_reading(connection))
            continue;
        take_back(connection);
        freed += held;
    }
}

/* ---- For one that cannot ---- */

static struct connection *longest_stalled(struct holders *holders, const struct connection *needy,
                                          enum quota_share share)
{
    LIST_EACH(node, &holders->list) {
        struct connection *connection = CONNECTION_AT(node, in_holders);
        if (connection != needy && holder_bytes(connection, share) > 0 &&
            (share == QUOTA_BUFFERS || backlog_exists(&connection->backlog)))
            return connection;
    }
    return NULL;
}

bool reclaim_for_buffer(struct holders *holders, struct connection *connection,
                        struct buffer *buffer, size_t length)
{
    struct loop *loop = connection->loop;
    enum buffer_status status = buffer_reserve(&loop->pool, buffer, length, QUOTA_NEEDED);
    if (status == BUFFER_OVER_QUOTA)
        reclaim_demand(loop->shared, QUOTA_BUFFERS, (struct demand){length, loop->now_ms});
    while (status == BUFFER_OVER_QUOTA) {
        /* With nobody left to close, each worker overdraws for one connection at most. */
        struct connection *victim = longest_stalled(holders, connection, QUOTA_BUFFERS);
        if (victim)
            reclaim_close(victim);
        status = buffer_reserve(&loop->pool, buffer, length, victim ? QUOTA_NEEDED : QUOTA_FORCED);
    }
    connection->has_failed |= status != BUFFER_OK;
    return status == BUFFER_OK;
}

void reclaim_for_loans(struct holders *holders, const struct connection *connection)
{
    struct connection *victim;
    while (quota_is_overlent(loop_quota(connection->loop)) &&
           (victim = longest_stalled(holders, connection, QUOTA_VALUES)))
        reclaim_close(victim);
}
