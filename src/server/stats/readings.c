/* Gathering the figures of every layer, and resetting the counters among them. */
#include "server/stats/readings.h"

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

static struct durations all_service_times(const struct server *server)
{
    struct durations times = {0};
    for (unsigned i = 0; i < server->settings.net.workers; i++)
        durations_add(&times, &server->contexts[i]->stopwatch);
    return times;
}

struct durations readings_service_times(struct server *server)
{
    pthread_mutex_lock(&server->lock);
    struct durations times = all_service_times(server);
    durations_subtract(&times, &server->times_at_reset);
    pthread_mutex_unlock(&server->lock);
    return times;
}

static uint64_t microseconds(struct timeval time)
{
    return (uint64_t)time.tv_sec * 1000000 + (uint64_t)time.tv_usec;
}

void readings_take(struct server *server, struct readings *now)
{
    now->settings = server_settings(server);
    cache_stats(server->cache, &now->cache);
    net_stats(server->net, &now->net);
    pthread_mutex_lock(&server->lock);
    now->protocol = protocol_totals_since(server, server->totals_at_reset);
    pthread_mutex_unlock(&server->lock);
    now->watch = watch_stats(server->watch);
    now->counting_prefixes = prefixes_enabled(server->prefixes);
    now->prefix_overflows = prefixes_overflows(server->prefixes);
    now->log_lines_dropped = log_dropped();

    const struct clock *clock = server->settings.cache.clock;
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    now->pid = (uint64_t)getpid();
    now->uptime_seconds = (uint64_t)(clock->steady_ms(clock) - server->started_ms) / 1000;
    now->unix_time = (uint64_t)clock->wall_ms(clock) / 1000;
    now->user_microseconds = microseconds(usage.ru_utime);
    now->system_microseconds = microseconds(usage.ru_stime);
}

void readings_reset_counters(struct server *server)
{
    cache_stats_reset(server->cache);
    net_stats_reset(server->net);
    watch_stats_reset(server->watch);
    prefixes_reset(server->prefixes);
    pthread_mutex_lock(&server->lock);
    server->totals_at_reset = protocol_totals_since(server, (struct protocol_totals){0});
    server->times_at_reset = all_service_times(server);
    pthread_mutex_unlock(&server->lock);
}
