/* Gathering the figures of every layer, and resetting the counters among them. */
#include "server/stats/readings.h"

#include <sys/resource.h>
#include <unistd.h>

#include "base/log.h"
#include "base/number.h"
#include "server/util/file.h"
#include "server/util/words.h"

static uint64_t microseconds(struct timeval time)
{
    return (uint64_t)time.tv_sec * 1000000 + (uint64_t)time.tv_usec;
}

/* The file's second number, in pages. */
static uint64_t resident_bytes(void)
{
    char buffer[256];
    struct slice numbers;
    uint64_t pages;
    if (!file_read("/proc/self/statm", buffer, sizeof buffer, &numbers))
        return 0;
    word_split(&numbers, ' ');
    return parse_u64(word_split(&numbers, ' '), &pages) ? pages * (uint64_t)getpagesize() : 0;
}

void readings_take(struct server *server, struct readings *now)
{
    now->settings = server_settings(server);
    cache_stats(server->cache, &now->cache);
    net_stats(server->net, &now->net);
    now->protocol = contexts_totals(&server->contexts);
    now->watch = watch_stats(server->watch);
    now->warm = warm_progress(server->warm);
    now->key_pressure = cache_key_pressure(server->cache);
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
    now->resident_bytes = resident_bytes();
}

void readings_reset_counters(struct server *server)
{
    cache_stats_reset(server->cache);
    net_stats_reset(server->net);
    watch_stats_reset(server->watch);
    prefixes_reset(server->prefixes);
    contexts_reset(&server->contexts);
}
