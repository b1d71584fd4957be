#include "net/balance.h"

#include "net/connection.h"

#define WINDOW_MS 200
#define SATURATED_PERCENT 75
/* A narrower gap is noise, and not worth a cold start on another core. */
#define GAP_MIN_PERCENT 30
/* The system calls of a turn take about as long as serving this many bytes. */
#define TURN_COST_BYTES 2048

static unsigned load_of(const struct worker *worker, int64_t now_ms)
{
    /* A worker that is asleep publishes nothing. */
    bool is_fresh = now_ms - load_relaxed(&worker->load.measured_ms) <= 2 * WINDOW_MS;
    return is_fresh ? load_relaxed(&worker->load.busy_percent) : 0;
}

static struct worker *idlest_worker(const struct net *net, int64_t now_ms)
{
    struct worker *idlest = net->workers[0];
    for (unsigned i = 1; i < net->worker_count; i++)
        if (load_of(net->workers[i], now_ms) < load_of(idlest, now_ms))
            idlest = net->workers[i];
    return idlest;
}

static double work_of(const struct connection *connection)
{
    const struct load_share *share = &connection->load;
    if (share->window != connection->worker->meter.began_ms)
        return 0;
    return (double)(share->turns * TURN_COST_BYTES + share->bytes);
}

static void shed(struct worker *worker, unsigned busy_percent)
{
    struct worker *idlest = idlest_worker(worker->net, worker->now_ms);
    double gap = (double)busy_percent - load_of(idlest, worker->now_ms);
    if (idlest == worker || gap < GAP_MIN_PERCENT)
        return;

    double total = 1;
    LIST_EACH(link, &worker->connections)
        total += work_of(LINK_OWNER(link, struct connection, in_worker));

    LIST_EACH(link, &worker->connections) {
        struct connection *connection = LINK_OWNER(link, struct connection, in_worker);
        double percent = busy_percent * work_of(connection) / total;
        /* One nearly as heavy as the gap would only saturate the other worker instead. */
        if (percent == 0 || percent > gap * 0.75 || link_is_listed(&connection->in_watchers))
            continue;
        connection_migrate(connection, idlest);
        gap -= 2 * percent;
    }
}

void balance_load(struct worker *worker)
{
    /* -N pins connections to workers on purpose. */
    if (worker->net->worker_count == 1 || worker->net->config.napi_ids)
        return;
    struct load_meter *meter = &worker->meter;
    int64_t now_ns = clock_steady_ns();
    int64_t now_ms = now_ns / NS_PER_MS;
    meter->busy_ns += now_ns - worker->now_ns;
    if (now_ms - meter->began_ms < WINDOW_MS)
        return;

    unsigned busy_percent =
        (unsigned)(meter->busy_ns / NS_PER_MS * 100 / (now_ms - meter->began_ms));
    store_relaxed(&worker->load.busy_percent, busy_percent);
    store_relaxed(&worker->load.measured_ms, now_ms);
    if (busy_percent >= SATURATED_PERCENT)
        shed(worker, busy_percent);
    *meter = (struct load_meter){.began_ms = now_ms};
}
