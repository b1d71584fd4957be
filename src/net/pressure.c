#include "net/pressure.h"

#include "base/log.h"
#include "net/upload.h"

#define REVIEW_INTERVAL_MS 25
#define STALL_MS 2000
/* A client that neither reads nor can be read for this long is waiting for what will not come. */
#define DEADLOCK_MS 10000
/* Up to this much waits in the socket before any is read ahead. Most requests are smaller. */
#define READ_AHEAD_THRESHOLD (2 * MIB)

static struct connection *holder_at(struct link *link)
{
    return LINK_OWNER(link, struct connection, in_holders);
}

static size_t bytes_held(const struct connection *connection, enum quota_share share)
{
    if (share == QUOTA_VALUES)
        return connection->upload_size + (connection->backlog ? connection->backlog->lent : 0);
    if (share == QUOTA_TLS)
        return connection->tls_claim.handshakes * QUOTA_TLS_ORDINARY;
    /* Tiny buffers are not worth a connection. */
    size_t bytes = connection->input.size + connection->backlog_memory.size;
    return bytes > 2 * BUFFER_TINY ? bytes : 0;
}

static void close_stalled(struct connection *connection)
{
    log_info("closing connection %d: it is stalled, and its memory is needed",
             connection->entry.descriptor);
    counter_add(&connection->worker->tally.stalled_connections_closed, 1);
    connection_close(connection, NET_EVENT_FAILED);
}

static void demand_of_all(const struct net *net, enum quota_share share, struct demand demand)
{
    /* Each gives its part. If some have nothing to give, the demand is made again. */
    demand.bytes = (demand.bytes + net->worker_count - 1) / net->worker_count;
    for (unsigned i = 0; i < net->worker_count && demand.bytes > 0; i++)
        mailbox_post_demand(&net->workers[i]->mailbox, share, demand);
}

/* ---- Tracking ---- */

static bool may_start_reading_ahead(const struct connection *connection)
{
    return connection->is_blocked && !connection->reads_ahead &&
           connection->session.state != SESSION_WATCHING;
}

static void review_soon(struct worker *worker)
{
    worker->review_ms = MIN(worker->review_ms, worker->now_ms + REVIEW_INTERVAL_MS);
}

/* How much should gather in the socket, where it costs the quota nothing, before any is read. */
static size_t bytes_awaited(const struct connection *connection)
{
    if (connection->backlog)
        return connection->reads_ahead ? READ_AHEAD_THRESHOLD : 0;
    if (connection->wait == WAIT_ADMISSION)
        return session_upload_missing(&connection->session);
    if (connection->wait == WAIT_INPUT && worker_is_tight(connection->worker))
        return connection->session.shortfall;
    return 0;
}

void pressure_track_holder(struct connection *connection)
{
    struct worker *worker = connection->worker;
    bool is_uploading = connection->session.state == SESSION_UPLOADING;
    if (is_uploading)
        session_upload_park(&connection->session, worker->context);

    bool holds = connection->input.data || connection->backlog || is_uploading ||
                 connection->tls_claim.handshakes ||
                 (connection->wait == WAIT_HANDSHAKE && connection->starved_ms);
    if (!holds || connection_active_ms(connection) == worker->now_ms)
        link_remove(&connection->in_holders);
    if (holds && !link_is_listed(&connection->in_holders))
        list_append(&worker->holders, &connection->in_holders);

    bool waits_for_memory = connection->reads_ahead || connection->wait == WAIT_HANDSHAKE ||
                            (connection->wait == WAIT_ADMISSION && !connection->backlog);
    if (!waits_for_memory)
        connection->starved_ms = 0;
    connection->has_failed |= !transport_await(&connection->transport, bytes_awaited(connection));

    if (connection->starved_ms || may_start_reading_ahead(connection))
        review_soon(worker);
}

/* ---- Waiting connections ---- */

static void start_reading_ahead(struct connection *connection)
{
    connection->reads_ahead = true;
    connection->unsent_mark = transport_unsent(&connection->transport);
    connection_settle(connection);
}

static void retry_starved(struct connection *connection, struct demand demands[QUOTA_SHARES])
{
    if (connection->wait == WAIT_HANDSHAKE) {
        demand_merge(&demands[QUOTA_TLS], (struct demand){MIB, connection->worker->now_ms});
    } else if (connection->backlog || !upload_has_begun(connection)) {
        struct demand demand = {MIB, connection_active_ms(connection)};
        demand_merge(&demands[QUOTA_BUFFERS], demand);
    } else {
        size_t size = session_upload_size(&connection->session);
        demand_merge(&demands[QUOTA_VALUES], (struct demand){size, connection->worker->now_ms});
    }
    connection->is_readable = true;
    connection_schedule(connection);
}

/* epoll is silent until a third of the socket has drained, which hides a slow reader's progress. */
static bool is_still_reading(struct connection *connection)
{
    if (!connection->reads_ahead)
        return false;
    size_t unsent = transport_unsent(&connection->transport);
    if (unsent >= connection->unsent_mark)
        return false;
    connection->unsent_mark = unsent;
    connection_note_progress(connection);
    return true;
}

static bool is_deadlocked(struct connection *connection)
{
    int64_t since_ms = MAX(connection->starved_ms, connection_active_ms(connection));
    return connection->backlog && connection->worker->now_ms - since_ms >= DEADLOCK_MS &&
           !is_still_reading(connection);
}

void pressure_review(struct worker *worker)
{
    if (worker->now_ms < worker->review_ms)
        return;
    worker->review_ms = NO_DEADLINE;

    struct demand demands[QUOTA_SHARES] = {0};
    LIST_EACH(link, &worker->holders) {
        struct connection *connection = holder_at(link);
        if (may_start_reading_ahead(connection)) {
            if (worker->now_ms - connection_active_ms(connection) >= REVIEW_INTERVAL_MS)
                start_reading_ahead(connection);
            else
                review_soon(worker);
        } else if (connection->starved_ms) {
            if (is_deadlocked(connection))
                close_stalled(connection);
            else
                retry_starved(connection, demands);
        }
    }
    for (enum quota_share share = 0; share < QUOTA_SHARES; share++)
        demand_of_all(worker->net, share, demands[share]);
}

/* ---- Taking memory back ---- */

void pressure_reclaim(struct worker *worker, enum quota_share share, struct demand demand)
{
    if (demand.bytes == 0)
        return;
    int64_t cutoff_ms = MIN(demand.stalled_before_ms, worker->now_ms - STALL_MS);
    size_t freed = 0;
    LIST_EACH(link, &worker->holders) {
        struct connection *connection = holder_at(link);
        size_t held = bytes_held(connection, share);
        if (held == 0 || connection_active_ms(connection) >= cutoff_ms ||
            is_still_reading(connection))
            continue;
        enum session_state state = connection->session.state;
        if (!connection->backlog && (state == SESSION_UPLOADING || state == SESSION_OFFERING))
            upload_abort(connection);
        else
            close_stalled(connection);
        freed += held;
        if (freed >= demand.bytes)
            break;
    }
}

static struct connection *longest_stalled(const struct connection *needy, enum quota_share share)
{
    LIST_EACH(link, &needy->worker->holders) {
        struct connection *connection = holder_at(link);
        if (connection != needy && bytes_held(connection, share) > 0 &&
            (share == QUOTA_BUFFERS || connection->backlog))
            return connection;
    }
    return NULL;
}

bool pressure_reserve(struct connection *connection, struct buffer *buffer, size_t length)
{
    struct worker *worker = connection->worker;
    enum buffer_status status = buffer_reserve(&worker->pool, buffer, length, QUOTA_NEEDED);
    if (status == BUFFER_OVER_QUOTA)
        demand_of_all(worker->net, QUOTA_BUFFERS, (struct demand){length, worker->now_ms});
    while (status == BUFFER_OVER_QUOTA) {
        /* With nobody left to close, each worker overdraws for one connection at most. */
        struct connection *victim = longest_stalled(connection, QUOTA_BUFFERS);
        if (victim)
            close_stalled(victim);
        status =
            buffer_reserve(&worker->pool, buffer, length, victim ? QUOTA_NEEDED : QUOTA_FORCED);
    }
    connection->has_failed |= status != BUFFER_OK;
    return status == BUFFER_OK;
}

void pressure_limit_loans(struct connection *connection)
{
    struct connection *victim;
    while (quota_is_overlent(&connection->worker->net->quota) &&
           (victim = longest_stalled(connection, QUOTA_VALUES)))
        close_stalled(victim);
}
