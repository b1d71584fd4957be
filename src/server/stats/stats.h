/*
 * Every stat, declared once with its name, kind, value and meaning.
 *
 * A group of stats is a function that lists its rows to a sink. One sink answers clients; others
 * write /metrics and the reference in docs/.
 */
#pragma once

#include "server/stats/readings.h"

enum stat_kind {
    STAT_COUNTER,  /* only grows, until `stats reset` */
    STAT_GAUGE,    /* goes up and down */
    STAT_CPU_TIME, /* microseconds, shown as seconds; only grows */
    STAT_TEXT,
};

/* The help of a stat for something that Hearth does not have. */
#define STAT_ALWAYS_ZERO "Always 0"

struct stat_row {
    const char *name;
    enum stat_kind kind;
    uint64_t number;
    const char *text; /* valid during the call only */
    const char *help; /* NULL for a setting that the option table describes */
};

/* The first member of whatever else a sink needs. */
struct stat_sink {
    void (*take)(struct stat_sink *sink, const struct stat_row *row);
};

typedef void stat_group(struct stat_sink *sink, const struct readings *now);
typedef void stat_class_group(struct stat_sink *sink, const struct readings *now,
                              const struct cache_class_stats *class);

stat_group stats_general;     /* `stats` */
stat_group stats_settings;    /* `stats settings` */
stat_group stats_hearth;      /* `stats hearth` */
stat_group stats_slab_totals; /* the end of `stats slabs` */
stat_class_group stats_items; /* one class of `stats items` */
stat_class_group stats_slabs; /* one class of `stats slabs` */
/* One socket of `stats conns`. */
void stats_socket(struct stat_sink *sink, const struct net_socket_info *socket);
