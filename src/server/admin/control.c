/* The commands that act on the server as a whole: its memory, its watchers, its life. */
#include "base/log.h"
#include "server/admin/handlers.h"
#include "server/process/signals.h"

#define MEMLIMIT_MIN_MEGABYTES 8
/* Anything larger was surely meant as bytes. */
#define MEMLIMIT_PLAUSIBLE_MEGABYTES 1000000000

enum host_outcome run_slabs_reassign(const struct admin_request *request)
{
    static const char *const refusals[] = {
        [CACHE_REASSIGN_BUSY] = "BUSY currently processing reassign request",
        [CACHE_REASSIGN_BAD_CLASS] = "BADCLASS invalid src or dst class id",
        [CACHE_REASSIGN_NO_SPARE] = "NOSPARE source class has no spare pages",
        [CACHE_REASSIGN_SAME] = "SAME src and dst class are identical",
    };
    int64_t source;
    int64_t destination;
    if (!request->server->settings.slab_reassign)
        return refuse(request, "CLIENT_ERROR slab reassignment disabled");
    if (!integer_argument(request, 0, INT32_MIN, INT32_MAX, &source) ||
        !integer_argument(request, 1, INT32_MIN, INT32_MAX, &destination))
        return refuse(request, BAD_FORMAT);

    enum cache_reassign_status status =
        cache_reassign(request->call->context->worker, source, destination);
    return status == CACHE_REASSIGN_OK ? succeed(request) : refuse(request, refusals[status]);
}

enum host_outcome run_cache_memlimit(const struct admin_request *request)
{
    int64_t megabytes;
    if (!integer_argument(request, 0, 0, UINT32_MAX, &megabytes))
        return refuse(request, "ERROR");
    if (megabytes < MEMLIMIT_MIN_MEGABYTES)
        return refuse(request, "MEMLIMIT_TOO_SMALL cannot set maxbytes to less than 8m");
    if (megabytes > MEMLIMIT_PLAUSIBLE_MEGABYTES)
        return refuse(request, "MEMLIMIT_ADJUST_FAILED input value is megabytes not bytes");
    if (!cache_set_memory_limit(request->server->cache, (size_t)megabytes * MIB))
        return refuse(request, "MEMLIMIT_ADJUST_FAILED out of bounds or unable to adjust");
    log_info("the memory limit is now %jd MiB", (intmax_t)megabytes);
    return succeed(request);
}

/* Adds the topic's bit to `topics`. False if there is no such topic. */
static bool add_topic(unsigned *topics, struct slice name)
{
    static const struct {
        const char *name;
        unsigned bit; /* 0 where memcached logs something that Hearth does not have */
    } known[] = {
        {"fetchers", 1 << WATCH_FETCHERS},
        {"mutations", 1 << WATCH_MUTATIONS},
        {"deletions", 1 << WATCH_DELETIONS},
        {"evictions", 1 << WATCH_EVICTIONS},
        {"connevents", 1 << WATCH_CONNECTIONS},
        {"rawcmds", 0},
        {"sysevents", 0},
        {"proxyreqs", 0},
        {"proxyevents", 0},
        {"proxyuser", 0},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(known); i++) {
        if (word_is(name, known[i].name)) {
            *topics |= known[i].bit;
            return true;
        }
    }
    return false;
}

enum host_outcome run_watch(const struct admin_request *request)
{
    struct host_call *call = request->call;
    if (!request->server->settings.watch_enabled || call->datagram)
        return refuse(request, "CLIENT_ERROR watch commands not allowed");
    unsigned topics = request->argument_count == 0 ? 1 << WATCH_FETCHERS : 0;
    for (size_t i = 0; i < request->argument_count; i++) {
        if (!add_topic(&topics, request->arguments[i]))
            return refuse(request, "ERROR");
    }

    call->watcher = watcher_open(request->server->watch, topics);
    if (!call->watcher)
        return refuse(request, "WATCHER_FAILED failed to add log watcher");
    server_choose_events(request->server);
    succeed(request);
    return HOST_WATCH;
}

enum host_outcome run_refresh_certs(const struct admin_request *request)
{
    struct problem error;
    if (!request->server->settings.net.tls.enabled)
        return refuse(request, "Error TLS not enabled");
    if (net_refresh_certificates(request->server->net, &error))
        return succeed(request);
    log_error("%s", error.text);
    answer_error(request->call, "Error %s", error.text);
    return HOST_DONE;
}

/* Every stop is a graceful one, so the two forms are the same. */
enum host_outcome run_shutdown(const struct admin_request *request)
{
    if (!request->server->settings.shutdown_enabled)
        return refuse(request, "SERVER_ERROR: shutdown not enabled");
    if (request->argument_count > 1 ||
        (request->argument_count == 1 && !word_is(request->arguments[0], "graceful")))
        return refuse(request, "CLIENT_ERROR invalid shutdown mode");
    signals_request_stop();
    return HOST_CLOSE;
}
