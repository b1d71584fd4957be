/* Shorthand for the files that declare stats. */
#pragma once

#include "server/stats/stats.h"

static inline void list_counter(struct stat_sink *sink, const char *name, uint64_t number,
                                const char *help)
{
    sink->take(sink, &(struct stat_row){name, STAT_COUNTER, number, NULL, help});
}

static inline void list_gauge(struct stat_sink *sink, const char *name, uint64_t number,
                              const char *help)
{
    sink->take(sink, &(struct stat_row){name, STAT_GAUGE, number, NULL, help});
}

static inline void list_cpu_time(struct stat_sink *sink, const char *name, uint64_t microseconds,
                                 const char *help)
{
    sink->take(sink, &(struct stat_row){name, STAT_CPU_TIME, microseconds, NULL, help});
}

static inline void list_text(struct stat_sink *sink, const char *name, const char *text,
                             const char *help)
{
    sink->take(sink, &(struct stat_row){name, STAT_TEXT, 0, text, help});
}

/* A name that memcached's tools expect, for something that Hearth does not have. */
static inline void list_zero(struct stat_sink *sink, const char *name)
{
    list_gauge(sink, name, 0, STAT_ALWAYS_ZERO);
}

/* The lower layers declare their counters with their meanings: this finds one by its name. */
#define LAYER_COUNTERS(X) CACHE_COUNTERS(X) NET_COUNTERS(X) PROTOCOL_COUNTERS(X)

static const struct {
#define X(name, help) const char *name;
    LAYER_COUNTERS(X)
#undef X
} counter_help = {
#define X(name, help) help,
    LAYER_COUNTERS(X)
#undef X
};

#define LIST_COUNTER(sink, counters, name) \
    list_counter(sink, #name, (counters)->name, counter_help.name)
