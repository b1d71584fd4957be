/* `stats hotkeys`, `stats latency` and `stats mrc`: what sampling has found. */
#include <stdio.h>

#include "cache/hot_keys.h"
#include "cache/mrc.h"
#include "server/admin/handlers.h"

static void answer_hot_key(const struct admin_request *request, const char *ranking, size_t rank,
                           const struct cache_hot_key *key)
{
    char name[48];
    if (request->server->settings.dump_enabled) {
        char encoded[URI_ENCODED_MAX(CACHE_KEY_MAX)];
        struct slice text = {key->name, key->length};
        if (!word_is_plain(text))
            text = slice_of(word_uri_encode(encoded, text));
        (void)snprintf(name, sizeof name, "%s_%zu_key", ranking, rank);
        answer_stat(request->call, name, "%.*s", (int)text.length, text.data);
    }
    (void)snprintf(name, sizeof name, "%s_%zu_per_second", ranking, rank);
    answer_stat(request->call, name, "%.1f", key->per_second);
}

/* A ranking to a step, so that each is of one moment. */
enum host_outcome run_stats_hotkeys(const struct admin_request *request)
{
    _Static_assert(CACHE_HOT_KEYS * ANSWER_LINE_MAX <= ANSWER_STEP_MAX, "a ranking fits a step");
    enum cache_ranking ranking = (enum cache_ranking)request->call->progress->position++;
    struct cache_hot_keys hot;
    cache_hot_keys(request->server->cache, ranking, &hot);
    for (size_t i = 0; i < hot.count; i++)
        answer_hot_key(request, cache_ranking_name(ranking), i + 1, &hot.keys[i]);
    if (ranking + 1 < CACHE_RANKINGS)
        return HOST_AGAIN;
    answer_end(request->call);
    return HOST_DONE;
}

enum host_outcome run_stats_latency(const struct admin_request *request)
{
    static const struct {
        const char *name;
        double share;
    } quantiles[] = {
        {"p50_us", 0.5}, {"p90_us", 0.9}, {"p99_us", 0.99}, {"p999_us", 0.999}, {"max_us", 1}};

    struct host_call *call = request->call;
    struct durations times = contexts_service_times(&request->server->contexts);
    answer_stat_u64(call, "samples", times.count);
    answer_stat(call, "mean_us", "%.3f",
                (double)times.total_ns / 1e3 / (double)MAX(times.count, 1));
    for (size_t i = 0; i < ARRAY_LENGTH(quantiles); i++)
        answer_stat(call, quantiles[i].name, "%.3f",
                    (double)durations_quantile(&times, quantiles[i].share) / 1e3);
    answer_end(call);
    return HOST_DONE;
}

enum host_outcome run_stats_mrc(const struct admin_request *request)
{
    struct host_call *call = request->call;
    struct cache_mrc curve;
    cache_mrc(request->server->cache, &curve);
    answer_stat_u64(call, "reads", curve.reads);
    answer_stat_u64(call, "sampled_reads", curve.sampled_reads);
    for (size_t i = 0; i < CACHE_MRC_POINTS; i++) {
        char name[32];
        (void)snprintf(name, sizeof name, "hit_ratio_%gx", curve.points[i].scale);
        answer_stat(call, name, "%.4f", curve.points[i].hit_ratio);
    }
    answer_end(call);
    return HOST_DONE;
}
