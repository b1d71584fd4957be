/* Choosing which connections a saturated worker gives away, and to whom. */
#include "net/threads/balance.h"

#include "net/connection/connection.h"

#define SATURATED_PERCENT 75
/* A narrower gap is noise, and not worth a cold start on another core. */
#define GAP_MIN_PERCENT 30

static struct peer *idlest_peer(const struct shared *shared, int64_t now_ms)
{
    struct peer *idlest = shared->peers;
    for (struct peer *peer = idlest + 1; peer < shared->peers + shared->peer_count; peer++)
        if (load_busy_percent(&peer->load, now_ms) < load_busy_percent(&idlest->load, now_ms))
            idlest = peer;
    return idlest;
}

static double work_of(const struct connection *connection)
{
    return (double)load_work(&connection->load, &connection->loop->meter);
}

static void shed(const struct loop *loop, struct list *connections, unsigned busy_percent)
{
    struct peer *idlest = idlest_peer(loop->shared, loop->now_ms);
    double gap = (double)busy_percent - load_busy_percent(&idlest->load, loop->now_ms);
    if (idlest == loop->self || gap < GAP_MIN_PERCENT)
        return;

    double total = 1;
    LIST_EACH(node, connections)
        total += work_of(CONNECTION_AT(node, in_worker));

    LIST_EACH(node, connections) {
        struct connection *connection = CONNECTION_AT(node, in_worker);
        double percent = busy_percent * work_of(connection) / total;
        /* One nearly as heavy as the gap would only saturate the other worker instead. */
        if (percent == 0 || percent > gap * 0.75 || !connection_can_migrate(connection))
            continue;
        connection_migrate(connection, idlest);
        gap -= 2 * percent;
    }
}

void balance_load(struct loop *loop, struct list *connections)
{
    /* -N pins connections to workers on purpose. */
    if (loop->shared->peer_count == 1 || loop->shared->config.napi_ids)
        return;
    int64_t now_ns = clock_steady_ns();
    if (!load_note_round(&loop->meter, loop->now_ns, now_ns, &loop->self->load))
        return;
    unsigned busy_percent = load_busy_percent(&loop->self->load, loop->now_ms);
    if (busy_percent >= SATURATED_PERCENT)
        shed(loop, connections, busy_percent);
    load_begin_window(&loop->meter, now_ns / NS_PER_MS);
}
