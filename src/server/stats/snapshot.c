#include "server/stats/snapshot.h"

#include <sys/resource.h>
#include <unistd.h>

#include "base/log.h"

/* Only a counter's worker writes to it, so a reset is a total to subtract. Needs the lock. */
static struct protocol_totals protocol_totals_since(const struct server *server,
                                                    struct protocol_totals then)
{
    struct protocol_totals totals;
#define X(name, help)                                           \
    totals.name = -then.name;                                   \
    for (unsigned i = 0; i < server->settings.net.workers; i++) \
        totals.name += counter_read(&server->contexts[i]->counters.name);
    PROTOCOL_COUNTERS(X)
#undef X
    return totals;
}

static uint64_t microseconds(struct timeval time)
{
    return (uint64_t)time.tv_sec * 1000000 + (uint64_t)time.tv_usec;
}

void snapshot_take(struct server *server, struct snapshot *snapshot)
{
    snapshot->settings = server_settings(server);
    cache_stats(server->cache, &snapshot->cache);
    net_stats(server->net, &snapshot->net);
    pthread_mutex_lock(&server->lock);
    snapshot->protocol = protocol_totals_since(server, server->totals_at_reset);
    pthread_mutex_unlock(&server->lock);
    snapshot->watch = watch_stats(server->watch);
    snapshot->counting_prefixes = prefixes_enabled(server->prefixes);
    snapshot->prefix_overflows = prefixes_overflows(server->prefixes);
    snapshot->log_lines_dropped = log_dropped();

    const struct clock *clock = server->settings.cache.clock;
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    snapshot->pid = (uint64_t)getpid();
    snapshot->uptime_seconds = (uint64_t)(clock->steady_ms(clock) - server->started_ms) / 1000;
    snapshot->unix_time = (uint64_t)clock->wall_ms(clock) / 1000;
    snapshot->user_microseconds = microseconds(usage.ru_utime);
    snapshot->system_microseconds = microseconds(usage.ru_stime);
}

void snapshot_reset_counters(struct server *server)
{
    cache_stats_reset(server->cache);
    net_stats_reset(server->net);
    watch_stats_reset(server->watch);
    prefixes_reset(server->prefixes);
    pthread_mutex_lock(&server->lock);
    server->totals_at_reset = protocol_totals_since(server, (struct protocol_totals){0});
    pthread_mutex_unlock(&server->lock);
}
