#include "net/stats.h"

#include "net/worker.h"

static void add_tally(struct net_counters *sums, const struct net_tally *tally)
{
#define X(name, help) sums->name += counter_read(&tally->name);
    NET_COUNTERS(X)
#undef X
}

static struct net_counters sum_tallies(const struct net *net)
{
    struct net_counters sums = {0};
    add_tally(&sums, &net->listener.tally);
    for (unsigned i = 0; i < net->worker_count; i++)
        add_tally(&sums, &net->workers[i]->tally);
    return sums;
}

void net_stats(struct net *net, struct net_stats *stats)
{
    int64_t certificate_age_ms = net_now_ms() - load_relaxed(&net->certificates_loaded_ms);
    *stats = (struct net_stats){
        .connections = load_relaxed(&net->listener.connections),
        .listeners = net->endpoints.count,
        .accepting = !load_relaxed(&net->listener.is_paused),
        .buffers = load_relaxed(&net->quota.buffer_count),
        .buffer_bytes = load_relaxed(&net->quota.buffer_bytes),
        .seconds_since_certificate_refresh = (uint64_t)MAX(certificate_age_ms, 0) / 1000,
    };
    pthread_mutex_lock(&net->stats_lock);
    stats->counters = sum_tallies(net);
#define X(name, help) stats->counters.name -= net->baseline.name;
    NET_COUNTERS(X)
#undef X
    pthread_mutex_unlock(&net->stats_lock);
}

/* A counter has one writer, so a reset moves the zero instead of clearing it. */
void net_stats_reset(struct net *net)
{
    pthread_mutex_lock(&net->stats_lock);
    net->baseline = sum_tallies(net);
    pthread_mutex_unlock(&net->stats_lock);
}

bool net_next_socket(struct net *net, int from, struct net_socket_info *info)
{
    return registry_describe(&net->registry, from, net_now_ms(), info);
}
