/* The `stats` commands: rows from stats/, sent a part at a time where there can be many. */
#include <inttypes.h>
#include <stdio.h>

#include "server/admin/handlers.h"
#include "server/stats/stats.h"

/* Enough for the rows of one class or one socket, in either protocol. */
#define SECTION_MAX (4 * KIB)

/* ---- Rows to replies ---- */

struct reply_sink {
    struct stat_sink sink;
    struct host_call *call;
    char prefix[24]; /* of each name */
};

/* Clients split a row at its spaces, so a path that has one is sent with %20. */
static void answer_stat_text(struct host_call *call, const char *name, const char *text)
{
    char value[512]; /* so that all the settings fit in one step, however long the paths */
    char *end = value;
    for (; *text != '\0' && end < value + sizeof value - URI_ENCODED_MAX(1); text++) {
        if ((unsigned char)*text > ' ')
            *end++ = *text;
        else
            end += strlen(word_uri_encode(end, (struct slice){text, 1}));
    }
    answer_stat(call, name, "%.*s", (int)(end - value), value);
}

static void answer_row(struct stat_sink *sink, const struct stat_row *row)
{
    struct reply_sink *reply = (struct reply_sink *)sink;
    char name[96];
    (void)snprintf(name, sizeof name, "%s%s", reply->prefix, row->name);
    if (row->kind == STAT_TEXT)
        answer_stat_text(reply->call, name, row->text);
    else if (row->kind == STAT_CPU_TIME)
        answer_stat(reply->call, name, "%" PRIu64 ".%06" PRIu64, row->number / 1000000,
                    row->number % 1000000);
    else
        answer_stat_u64(reply->call, name, row->number);
}

static struct reply_sink reply_sink(const struct admin_request *request)
{
    return (struct reply_sink){.sink = {answer_row}, .call = request->call};
}

static enum host_outcome finish(const struct admin_request *request)
{
    answer_end(request->call);
    return HOST_DONE;
}

/* ---- Groups that fit in one step ---- */

static enum host_outcome report(const struct admin_request *request, stat_group *group)
{
    struct readings now;
    readings_take(request->server, &now);
    struct reply_sink reply = reply_sink(request);
    group(&reply.sink, &now);
    return finish(request);
}

enum host_outcome run_stats(const struct admin_request *request)
{
    return report(request, stats_general);
}

enum host_outcome run_stats_settings(const struct admin_request *request)
{
    return report(request, stats_settings);
}

enum host_outcome run_stats_hearth(const struct admin_request *request)
{
    return report(request, stats_hearth);
}

enum host_outcome run_stats_reset(const struct admin_request *request)
{
    readings_reset_counters(request->server);
    answer_done(request->call, "RESET");
    return HOST_DONE;
}

/* ---- Longer ones ---- */

struct class_report {
    const char *prefix;
    bool (*shows)(const struct cache_class_stats *class);
    stat_class_group *rows;
    stat_group *totals; /* or NULL */
};

static enum host_outcome report_classes(const struct admin_request *request,
                                        struct class_report report)
{
    struct readings now;
    readings_take(request->server, &now);
    struct reply_sink reply = reply_sink(request);

    for (uint64_t *last = &request->call->progress->position; *last + 1 < CACHE_CLASSES; ++*last) {
        unsigned id = (unsigned)*last + 1;
        if (!report.shows(&now.cache.classes[id]))
            continue;
        if (!answer_has_room(request->call, SECTION_MAX))
            return HOST_AGAIN;
        (void)snprintf(reply.prefix, sizeof reply.prefix, "%s%u:", report.prefix, id);
        report.rows(&reply.sink, &now, &now.cache.classes[id]);
    }
    reply.prefix[0] = '\0';
    if (report.totals)
        report.totals(&reply.sink, &now);
    return finish(request);
}

static bool has_items(const struct cache_class_stats *class)
{
    return class->items > 0;
}

static bool has_pages(const struct cache_class_stats *class)
{
    return class->pages > 0;
}

enum host_outcome run_stats_items(const struct admin_request *request)
{
    return report_classes(request, (struct class_report){"items:", has_items, stats_items, NULL});
}

enum host_outcome run_stats_slabs(const struct admin_request *request)
{
    return report_classes(request,
                          (struct class_report){"", has_pages, stats_slabs, stats_slab_totals});
}

enum host_outcome run_stats_conns(const struct admin_request *request)
{
    struct reply_sink reply = reply_sink(request);
    uint64_t *next = &request->call->progress->position;
    struct net_socket_info socket;
    while (net_next_socket(request->server->net, (int)*next, &socket)) {
        if (!answer_has_room(request->call, SECTION_MAX))
            return HOST_AGAIN;
        (void)snprintf(reply.prefix, sizeof reply.prefix, "%d:", socket.descriptor);
        stats_socket(&reply.sink, &socket);
        *next = (uint64_t)socket.descriptor + 1;
    }
    return finish(request);
}

enum host_outcome run_stats_sizes(const struct admin_request *request)
{
    struct host_call *call = request->call;
    if (!request->server->settings.cache.track_sizes) {
        answer_stat(call, "sizes_status", "disabled");
        return finish(request);
    }
    for (uint64_t *bucket = &call->progress->position; *bucket < CACHE_SIZE_BUCKETS; ++*bucket) {
        uint64_t count = cache_size_count(request->server->cache, *bucket);
        if (count == 0)
            continue;
        if (!answer_has_room(call, ANSWER_LINE_MAX))
            return HOST_AGAIN;
        char size[24];
        (void)snprintf(size, sizeof size, "%" PRIu64, *bucket * CACHE_SIZE_STEP);
        answer_stat_u64(call, size, count);
    }
    return finish(request);
}

/* ---- Prefixes ---- */

#define PREFIX_ROW_MAX (URI_ENCODED_MAX(CACHE_KEY_MAX) + 128)

static size_t format_prefix(char row[PREFIX_ROW_MAX], const struct prefix *prefix)
{
    char encoded[URI_ENCODED_MAX(CACHE_KEY_MAX)];
    struct slice name = {prefix->name, prefix->length};
    if (!word_is_plain(name))
        name = slice_of(word_uri_encode(encoded, name));
    return (size_t)snprintf(
        row, PREFIX_ROW_MAX,
        "PREFIX %.*s get %" PRIu64 " hit %" PRIu64 " set %" PRIu64 " del %" PRIu64 "\r\n",
        (int)name.length, name.data, prefix->gets, prefix->hits, prefix->sets, prefix->deletes);
}

/* Rows go in runs, since a binary client expects the whole text, END included, as one stat. */
static enum host_outcome dump_prefixes(const struct admin_request *request)
{
    struct host_call *call = request->call;
    if (!request->server->settings.dump_enabled)
        return refuse(request, "CLIENT_ERROR stats detail dump not allowed");

    char run[ANSWER_LINE_MAX - 64];
    size_t length = 0;
    struct prefix prefix;
    for (uint64_t *next = &call->progress->position;
         prefixes_get(request->server->prefixes, *next, &prefix); ++*next) {
        char row[PREFIX_ROW_MAX];
        size_t row_length = format_prefix(row, &prefix);
        if (row_length > sizeof run - length) {
            answer_text(call, "%.*s", (int)length, run);
            length = 0;
            if (!answer_has_room(call, ANSWER_LINE_MAX))
                return HOST_AGAIN;
        }
        memcpy(run + length, row, row_length);
        length += row_length;
    }
    answer_text(call, "%.*s%s", (int)length, length > 0 ? run : "", call->binary ? "END\r\n" : "");
    return finish(request);
}

enum host_outcome run_stats_detail(const struct admin_request *request)
{
    struct slice action = request->argument_count > 0 ? request->arguments[0] : SLICE("");
    if (word_is(action, "dump"))
        return dump_prefixes(request);
    if (!word_is(action, "on") && !word_is(action, "off"))
        return refuse(request, "CLIENT_ERROR usage: stats detail on|off|dump");
    if (!prefixes_enable(request->server->prefixes, word_is(action, "on")))
        return refuse(request, OUT_OF_MEMORY);
    server_choose_events(request->server);
    return succeed(request);
}
