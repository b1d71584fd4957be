/* Every figure that the server reports, gathered from its layers at one time. */
#pragma once

#include "cache/stats.h"
#include "net/stats.h"
#include "server/core/server.h"

/* About 32 KiB. */
struct readings {
    struct settings settings; /* those in force */
    struct cache_stats cache;
    struct net_stats net;
    struct protocol_totals protocol;
    struct watch_stats watch;
    struct warm_progress warm;
    double key_pressure;
    bool counting_prefixes;
    uint64_t prefix_overflows;
    uint64_t log_lines_dropped;

    uint64_t pid;
    uint64_t uptime_seconds;
    uint64_t unix_time;
    uint64_t user_microseconds;
    uint64_t system_microseconds;
    uint64_t resident_bytes; /* 0 if the system will not say */
};

/* Any thread may call these, inside a batch or not, but not with a view open. */
void readings_take(struct server *server, struct readings *now);
void readings_reset_counters(struct server *server);
