/* Moving each stalled connection on to its next step. */
#include "net/pressure/review.h"

#include "net/connection/wait.h"
#include "net/pressure/reclaim.h"

/* A client that neither reads nor can be read for this long is waiting for what will not come. */
#define DEADLOCK_MS 10000

static void begin_reading_ahead(struct holders *holders, struct connection *connection)
{
    stall_begin_reading_ahead(&connection->stall, transport_unsent(&connection->transport));
    /* Values can be read again, and are not kept for a client that has stalled. */
    if (connection->wait != WAIT_DISK)
        disk_claim_release(&connection->disk, connection->loop);
    holders_update(holders, connection);
    wait_begin(connection);
}

static void retry_starved(struct connection *connection, struct demand demands[QUOTA_SHARES])
{
    int64_t now_ms = connection->loop->now_ms;
    if (connection->wait == WAIT_HANDSHAKE) {
        demand_merge(&demands[QUOTA_TLS], (struct demand){MIB, now_ms});
    } else if (backlog_exists(&connection->backlog) ||
               !upload_has_begun(&connection->session, &connection->transport)) {
        struct demand demand = {MIB, connection_active_ms(connection)};
        demand_merge(&demands[QUOTA_BUFFERS], demand);
    } else {
        size_t size = session_upload_size(&connection->session);
        demand_merge(&demands[QUOTA_VALUES], (struct demand){size, now_ms});
    }
    connection->is_readable = true;
    wait_schedule(connection);
}

static bool is_deadlocked(struct connection *connection)
{
    int64_t since_ms = MAX(connection->stall.starved_ms, connection_active_ms(connection));
    return backlog_exists(&connection->backlog) &&
           connection->loop->now_ms - since_ms >= DEADLOCK_MS &&
           !holder_is_still_reading(connection);
}

void review_holders(struct holders *holders, const struct loop *loop)
{
    if (!holders_begin_review(holders, loop->now_ms))
        return;
    struct demand demands[QUOTA_SHARES] = {0};
    LIST_EACH(node, &holders->list) {
        struct connection *connection = CONNECTION_AT(node, in_holders);
        if (holder_may_begin_reading_ahead(connection)) {
            if (loop->now_ms - connection_active_ms(connection) >= HOLDERS_REVIEW_INTERVAL_MS)
                begin_reading_ahead(holders, connection);
            else
                holders_review_soon(holders, loop->now_ms);
        } else if (stall_is_starved(&connection->stall)) {
            if (is_deadlocked(connection))
                reclaim_close(connection);
            else
                retry_starved(connection, demands);
        }
    }
    for (enum quota_share share = 0; share < QUOTA_SHARES; share++)
        reclaim_demand(loop->shared, share, demands[share]);
}
