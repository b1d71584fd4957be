/*
 * /metrics, from the same rows as `stats`. A row takes the memcached exporter's name if it has one
 * (metric_names.h), and is otherwise hearth_NAME: a new stat is a new metric.
 */
#include <inttypes.h>

#include "cache/mrc.h"
#include "server/http/documents.h"
#include "server/http/metric_names.h"
#include "server/stats/stats.h"

#define METRIC_NAME_MAX 96
#define LABELS_MAX 96

struct metric_sink {
    struct stat_sink sink;
    FILE *out;
    const struct alias *alias;      /* the one being looked for */
    unsigned class_id;              /* of the rows; 0 for the server's */
    char declared[METRIC_NAME_MAX]; /* the metric whose samples are being written */
};

static bool remove_suffix(struct slice *name, struct slice suffix)
{
    bool found = name->length > suffix.length &&
                 memcmp(name->data + name->length - suffix.length, suffix.data, suffix.length) == 0;
    name->length -= found ? suffix.length : 0;
    return found;
}

/* Prometheus keeps "_total" for counters, and the exporter leaves it off a few. */
static const char *type_of(const char *name, const struct stat_row *row)
{
    struct slice stem = slice_of(name);
    if (remove_suffix(&stem, SLICE("_total")))
        return "counter";
    return row->kind == STAT_COUNTER ? "untyped" : "gauge";
}

static const char *as_number(const char *setting)
{
    return strcmp(setting, "yes") == 0 ? "1" : strcmp(setting, "no") == 0 ? "0" : setting;
}

static void declare(FILE *out, const char *name, const char *type, const char *help)
{
    fprintf(out, "# HELP %s %s.\n# TYPE %s %s\n", name, help, name, type);
}

static void write_sample(struct metric_sink *metrics, const char *name, const char *labels,
                         const struct stat_row *row)
{
    FILE *out = metrics->out;
    if (strcmp(name, metrics->declared) != 0) {
        declare(out, name, type_of(name, row), row->help ? row->help : "A setting");
        (void)snprintf(metrics->declared, sizeof metrics->declared, "%s", name);
    }
    fputs(name, out);
    if (*labels != '\0')
        fprintf(out, "{%s}", labels);
    if (row->kind == STAT_TEXT)
        fprintf(out, " %s\n", as_number(row->text));
    else if (row->kind == STAT_CPU_TIME)
        fprintf(out, " %.6f\n", (double)row->number / 1e6);
    else
        fprintf(out, " %" PRIu64 "\n", row->number);
}

static void list_server(struct stat_sink *sink, const struct readings *now)
{
    stats_general(sink, now);
    stats_slab_totals(sink, now);
    stats_hearth(sink, now);
}

/* ---- memcached_* ---- */

static void write_if_aliased(struct stat_sink *sink, const struct stat_row *row)
{
    struct metric_sink *metrics = (struct metric_sink *)sink;
    const struct alias *alias = metrics->alias;
    if (strcmp(row->name, alias->stat) != 0)
        return;

    char name[METRIC_NAME_MAX];
    char labels[LABELS_MAX];
    const char *own_labels = alias->labels ? alias->labels : "";
    (void)snprintf(name, sizeof name, "memcached_%s", alias->metric);
    if (metrics->class_id > 0)
        (void)snprintf(labels, sizeof labels, "%s%sslab=\"%u\"", own_labels,
                       alias->labels ? "," : "", metrics->class_id);
    struct stat_row described = *row;
    described.help = alias->help ? alias->help : row->help;
    write_sample(metrics, name, metrics->class_id > 0 ? labels : own_labels, &described);
}

/* To the exporter, a compare-and-swap is not also a set. */
static void leave_out_cas(struct cache_stats *cache)
{
    cache->total.cmd_cas = 0;
    for (unsigned id = 1; id < CACHE_CLASSES; id++)
        cache->classes[id].counters.cmd_cas = 0;
}

/* A class that has emptied stays, or sums of its counters would fall. */
static bool was_used(const struct cache_class_stats *class)
{
    static const struct cache_counters none;
    return class->pages > 0 || class->items > 0 ||
           memcmp(&class->counters, &none, sizeof none) != 0;
}

/* A metric's samples must come together, so the rows are listed again for each alias. */
static void write_aliases(FILE *out, const struct readings *now)
{
    struct metric_sink metrics = {.sink = {write_if_aliased}, .out = out};
    for (metrics.alias = server_aliases; metrics.alias->stat; metrics.alias++)
        list_server(&metrics.sink, now);
    for (metrics.alias = setting_aliases; metrics.alias->stat; metrics.alias++)
        stats_settings(&metrics.sink, now);
    for (metrics.alias = class_aliases; metrics.alias->stat; metrics.alias++) {
        for (metrics.class_id = 1; metrics.class_id < CACHE_CLASSES; metrics.class_id++) {
            const struct cache_class_stats *class = &now->cache.classes[metrics.class_id];
            if (was_used(class)) {
                stats_items(&metrics.sink, now, class);
                stats_slabs(&metrics.sink, now, class);
            }
        }
    }
}

/* ---- hearth_* ---- */

static bool has_alias(const char *stat)
{
    const struct alias *alias = server_aliases;
    while (alias->stat && strcmp(alias->stat, stat) != 0)
        alias++;
    return alias->stat != NULL;
}

static void write_unless_aliased(struct stat_sink *sink, const struct stat_row *row)
{
    if (row->kind == STAT_TEXT || strcmp(row->help, STAT_ALWAYS_ZERO) == 0 || has_alias(row->name))
        return;

    /* Prometheus wants times in seconds, and keeps "_count" for histograms. */
    struct stat_row converted = *row;
    struct slice stem = slice_of(row->name);
    const char *ending = row->kind == STAT_GAUGE ? "" : "_total";
    if (remove_suffix(&stem, SLICE("_us"))) {
        converted.kind = STAT_CPU_TIME;
        ending = "_seconds_total";
    } else if (remove_suffix(&stem, SLICE("_count"))) {
        ending = "s";
    }
    char name[METRIC_NAME_MAX];
    (void)snprintf(name, sizeof name, "hearth_%.*s%s", (int)stem.length, stem.data, ending);
    write_sample((struct metric_sink *)sink, name, "", &converted);
}

static void write_curve(FILE *out, struct cache *cache)
{
    const char *name = "hearth_estimated_hit_ratio";
    struct cache_mrc curve;
    cache_mrc(cache, &curve);
    declare(out, name, "gauge", "The hit ratio with this multiple of the memory");
    for (size_t i = 0; i < CACHE_MRC_POINTS && curve.reads > 0; i++)
        fprintf(out, "%s{memory=\"%g\"} %.4f\n", name, curve.points[i].scale,
                curve.points[i].hit_ratio);
}

static void write_service_times(FILE *out, struct server *server)
{
    const char *name = "hearth_service_time_seconds";
    struct durations times = contexts_service_times(&server->contexts);
    declare(out, name, "histogram", "The time taken to serve a batch of requests, for a sample");
    for (uint64_t ns = 1 << 8; ns <= 1 << 28; ns *= 2)
        fprintf(out, "%s_bucket{le=\"%.9g\"} %" PRIu64 "\n", name, (double)ns / 1e9,
                durations_below(&times, ns));
    fprintf(out, "%s_bucket{le=\"+Inf\"} %" PRIu64 "\n", name, times.count);
    fprintf(out, "%s_sum %.9f\n", name, (double)times.total_ns / 1e9);
    fprintf(out, "%s_count %" PRIu64 "\n", name, times.count);
}

static void write_fact(FILE *out, const char *name, const char *labels, const char *help)
{
    declare(out, name, "gauge", help);
    fprintf(out, "%s%s 1\n", name, labels);
}

void write_metrics(FILE *out, struct server *server)
{
    struct readings now;
    readings_take(server, &now);
    write_fact(out, "memcached_up", "", "1 if the server answers");
    write_fact(out, "memcached_version", "{version=\"" PROTOCOL_VERSION "\"}",
               "The release of memcached that Hearth matches");
    write_fact(out, "hearth_build_info", "{version=\"" HEARTH_VERSION "\"}",
               "Hearth's own version");
    list_server(&(struct metric_sink){.sink = {write_unless_aliased}, .out = out}.sink, &now);
    leave_out_cas(&now.cache);
    write_aliases(out, &now);
    write_curve(out, server->cache);
    write_service_times(out, server);
}
