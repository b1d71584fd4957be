/* The commands that change how a running cache evicts, expires and moves memory. */
#include "server/admin/handlers.h"
#include "server/options/table.h"

static enum host_outcome commit(const struct admin_request *request,
                                const struct cache_tuning *tuning)
{
    return server_commit_tuning(request->server, tuning) ? succeed(request)
                                                         : refuse(request, "ERROR");
}

/* ---- lru ---- */

enum host_outcome run_lru_mode(const struct admin_request *request)
{
    const struct option_spec *option = option_named(SLICE("lru_mode"));
    struct settings parsed = {0};
    if (!request->server->settings.cache.maintainer ||
        option->type->parse(option, request->arguments[0], &parsed) != OPTION_SET)
        return refuse(request, "ERROR");

    struct cache_tuning tuning = server_begin_tuning(request->server);
    tuning.lru_mode = parsed.cache.tuning.lru_mode;
    request->server->settings.lru_mode_given = true;
    return commit(request, &tuning);
}

enum host_outcome run_lru_tune(const struct admin_request *request)
{
    int64_t hot_pct;
    int64_t warm_pct;
    double hot_factor;
    double warm_factor;
    if (!integer_argument(request, 0, 0, UINT32_MAX, &hot_pct) ||
        !integer_argument(request, 1, 0, UINT32_MAX, &warm_pct) ||
        !word_to_real(request->arguments[2], &hot_factor) ||
        !word_to_real(request->arguments[3], &warm_factor))
        return refuse(request, "ERROR");
    if (hot_pct + warm_pct > HOT_AND_WARM_PCT_MAX)
        return refuse(request, "ERROR hot and warm pcts must not exceed 80");
    if (hot_factor <= 0 || warm_factor <= 0)
        return refuse(request, "ERROR hot/warm age factors must be greater than 0");

    struct cache_tuning tuning = server_begin_tuning(request->server);
    tuning.hot_lru_pct = (unsigned)hot_pct;
    tuning.warm_lru_pct = (unsigned)warm_pct;
    tuning.hot_max_factor = MIN(hot_factor, AGE_FACTOR_MAX);
    tuning.warm_max_factor = MIN(warm_factor, AGE_FACTOR_MAX);
    settings_prefer_segmented(&request->server->settings, &tuning);
    return commit(request, &tuning);
}

enum host_outcome run_lru_temp_ttl(const struct admin_request *request)
{
    int64_t seconds;
    if (!request->server->settings.cache.maintainer ||
        !integer_argument(request, 0, INT32_MIN, INT32_MAX, &seconds))
        return refuse(request, "ERROR");

    struct cache_tuning tuning = server_begin_tuning(request->server);
    tuning.temp_lru = seconds >= 0;
    if (tuning.temp_lru)
        tuning.temporary_ttl = (uint32_t)seconds;
    return commit(request, &tuning);
}

/* ---- lru_crawler ---- */

enum host_outcome run_crawler_enable(const struct admin_request *request)
{
    if (cache_tuning(request->server->cache).crawler)
        return refuse(request, "ERROR failed to start lru crawler thread");
    struct cache_tuning tuning = server_begin_tuning(request->server);
    tuning.crawler = true;
    return commit(request, &tuning);
}

enum host_outcome run_crawler_disable(const struct admin_request *request)
{
    struct cache_tuning tuning = server_begin_tuning(request->server);
    tuning.crawler = false;
    return commit(request, &tuning);
}

enum host_outcome run_crawler_sleep(const struct admin_request *request)
{
    int64_t microseconds;
    if (!integer_argument(request, 0, 0, UINT32_MAX, &microseconds))
        return refuse(request, BAD_FORMAT);
    if (microseconds > CRAWLER_SLEEP_US_MAX)
        return refuse(request, "CLIENT_ERROR sleep must be one second or less");

    struct cache_tuning tuning = server_begin_tuning(request->server);
    tuning.crawler_sleep_us = (uint32_t)microseconds;
    return commit(request, &tuning);
}

enum host_outcome run_crawler_tocrawl(const struct admin_request *request)
{
    int64_t count;
    if (!integer_argument(request, 0, 0, UINT32_MAX, &count))
        return refuse(request, BAD_FORMAT);

    struct cache_tuning tuning = server_begin_tuning(request->server);
    tuning.crawler_tocrawl = (uint32_t)count;
    return commit(request, &tuning);
}

/* ---- slabs automove ---- */

enum host_outcome run_slabs_automove(const struct admin_request *request)
{
    int64_t level;
    if (!integer_argument(request, 0, 0, UINT32_MAX, &level))
        return refuse(request, BAD_FORMAT);
    if (level > 2)
        return refuse(request, "ERROR");

    struct cache_tuning tuning = server_begin_tuning(request->server);
    request->server->settings.slab_automove = (unsigned)level;
    tuning.automove = settings_automove(&request->server->settings);
    return commit(request, &tuning);
}

static enum host_outcome set_ratio(const struct admin_request *request, double *setting)
{
    double ratio;
    if (!word_to_real(request->arguments[0], &ratio))
        return refuse(request, "ERROR");

    struct cache_tuning tuning = server_begin_tuning(request->server);
    *setting = MAX(0, MIN(ratio, 1));
    return commit(request, &tuning);
}

enum host_outcome run_slabs_automove_ratio(const struct admin_request *request)
{
    return set_ratio(request, &request->server->settings.inert.automove_ratio);
}

enum host_outcome run_slabs_automove_freeratio(const struct admin_request *request)
{
    return set_ratio(request, &request->server->settings.inert.automove_free_ratio);
}

enum host_outcome run_slabs_automove_window(const struct admin_request *request)
{
    int64_t seconds;
    if (!integer_argument(request, 0, 0, UINT32_MAX, &seconds))
        return refuse(request, BAD_FORMAT);

    struct cache_tuning tuning = server_begin_tuning(request->server);
    request->server->settings.inert.automove_window = (unsigned)seconds;
    return commit(request, &tuning);
}
