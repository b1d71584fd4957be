/* /status.json. Keys and names are URI-encoded, so nothing in it needs escaping. */
#include <inttypes.h>
#include <sys/utsname.h>

#include "cache/hot_keys.h"
#include "cache/mrc.h"
#include "server/http/documents.h"
#include "server/stats/stats.h"
#include "server/util/words.h"

struct json_sink {
    struct stat_sink sink;
    FILE *out;
    const char *separator;
};

/* The text in these groups is the server's own. */
static void write_row(struct stat_sink *sink, const struct stat_row *row)
{
    struct json_sink *json = (struct json_sink *)sink;
    if (row->kind == STAT_TEXT)
        fprintf(json->out, "%s\"%s\":\"%s\"", json->separator, row->name, row->text);
    else
        fprintf(json->out, "%s\"%s\":%" PRIu64, json->separator, row->name, row->number);
    json->separator = ",";
}

static void write_stats(FILE *out, const struct readings *now)
{
    struct json_sink json = {{write_row}, out, ""};
    fputs("\"stats\":{", out);
    stats_general(&json.sink, now);
    stats_hearth(&json.sink, now);
    fputs("}", out);
}

/* The first socket's address, which an HTTP proxy or a forwarded port would hide. */
static void write_identity(FILE *out, struct server *server)
{
    struct utsname system = {0};
    uname(&system);
    struct net_socket_info socket = {.descriptor = -1};
    while (net_next_socket(server->net, socket.descriptor + 1, &socket) &&
           socket.listen_address[0] != '\0')
        continue;
    char host[URI_ENCODED_MAX(sizeof system.nodename)];
    char address[URI_ENCODED_MAX(sizeof socket.address)];
    fprintf(out, ",\"host\":\"%s\",\"address\":\"%s\"",
            word_uri_encode(host, slice_of(system.nodename)),
            word_uri_encode(address, slice_of(socket.address)));
}

static void write_classes(FILE *out, const struct cache_stats *cache)
{
    const char *separator = "";
    fputs(",\"classes\":[", out);
    for (unsigned id = 1; id < CACHE_CLASSES; id++) {
        const struct cache_class_stats *class = &cache->classes[id];
        if (class->items == 0)
            continue;
        fprintf(out, "%s{\"id\":%u,\"chunk_size\":%u,\"in_pieces\":%d,\"queue_bytes\":[", separator,
                id, class->chunk_size, id == CACHE_CLASSES - 1);
        for (unsigned queue = 0; queue < CACHE_QUEUES; queue++)
            fprintf(out, "%s%" PRIu64, queue > 0 ? "," : "", class->queues[queue].bytes);
        fputs("]}", out);
        separator = ",";
    }
    fputs("]", out);
}

static void write_curve(FILE *out, struct cache *cache)
{
    struct cache_mrc curve;
    cache_mrc(cache, &curve);
    fputs(",\"curve\":[", out);
    for (size_t i = 0; i < CACHE_MRC_POINTS && curve.reads > 0; i++)
        fprintf(out, "%s{\"scale\":%g,\"hit_ratio\":%.4f}", i > 0 ? "," : "", curve.points[i].scale,
                curve.points[i].hit_ratio);
    fputs("]", out);
}

static void write_hot_keys(FILE *out, struct server *server, enum cache_ranking ranking)
{
    struct cache_hot_keys hot;
    cache_hot_keys(server->cache, ranking, &hot);
    fprintf(out, ",\"hot_by_%s\":[", cache_ranking_name(ranking));
    for (size_t i = 0; i < hot.count; i++) {
        const struct cache_hot_key *key = &hot.keys[i];
        char encoded[URI_ENCODED_MAX(CACHE_KEY_MAX)];
        fprintf(out, "%s{\"per_second\":%.1f", i > 0 ? "," : "", key->per_second);
        if (server->settings.dump_enabled)
            fprintf(out, ",\"key\":\"%s\"",
                    word_uri_encode(encoded, (struct slice){key->name, key->length}));
        fputs("}", out);
    }
    fputs("]", out);
}

void write_status(FILE *out, struct server *server)
{
    struct readings now;
    readings_take(server, &now);
    struct durations times = contexts_service_times(&server->contexts);

    fputs("{", out);
    write_stats(out, &now);
    write_identity(out, server);
    write_classes(out, &now.cache);
    write_curve(out, server->cache);
    write_hot_keys(out, server, CACHE_BY_REQUESTS);
    write_hot_keys(out, server, CACHE_BY_BYTES);
    fprintf(out, ",\"p99_ns\":%" PRIu64 "}\n", durations_quantile(&times, 0.99));
}
