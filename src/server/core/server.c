/* Connecting the cache, the protocols and the network, and keeping the settings in force. */
#include "server/core/server.h"

#include <stdlib.h>

#include "base/log.h"
#include "server/auth/sasl.h"
#include "server/observe/lines.h"

/* ---- What the lower layers call ---- */

static void on_cache_event(void *owner, void *worker_context, const struct cache_event *event)
{
    struct server *server = owner;
    prefixes_count(server->prefixes, event);
    if (lines_publish_cache_event(server->watch, event, worker_context, !server->host.keys_hidden))
        net_wake_watchers(server->net);
}

static void on_connection_event(void *owner, const struct net_event *event)
{
    struct server *server = owner;
    if (lines_publish_net_event(server->watch, event))
        net_wake_watchers(server->net);
}

static size_t read_watcher(void *owner, void *watcher, char *out, size_t capacity)
{
    struct server *server = owner;
    return watcher_read(server->watch, watcher, out, capacity);
}

static void close_watcher(void *owner, void *watcher)
{
    struct server *server = owner;
    watcher_close(server->watch, watcher);
    server_choose_events(server);
}

static bool check_password(void *owner, struct slice user, struct slice password)
{
    struct server *server = owner;
    return login_check(server->login, user, password);
}

/* ---- Starting and stopping ---- */

static struct host describe_host(struct server *server, server_commands *commands)
{
    const struct settings *settings = &server->settings;
    return (struct host){
        .owner = server,
        .flush_disabled = !settings->flush_enabled,
        .keys_hidden = !settings->dump_enabled,
        .has_flash = settings->flash.files != NULL,
        .requests_per_turn = settings->requests_per_turn,
        .command = commands,
        .login = settings->sasl        ? HOST_LOGIN_SASL
                 : settings->auth_file ? HOST_LOGIN_PASSWORD
                                       : HOST_LOGIN_NONE,
        .check_password = check_password,
        .sasl = sasl_for_host,
    };
}

bool server_open(struct server *server, const struct settings *settings, server_commands *commands,
                 struct failure *failure)
{
    *server = (struct server){.lock = PTHREAD_MUTEX_INITIALIZER, .settings = *settings};
    server->host = describe_host(server, commands);
    server->started_ms = settings->cache.clock->steady_ms(settings->cache.clock);
    if (server->host.login != HOST_LOGIN_NONE && !(server->login = login_open(settings, failure)))
        return false;

    struct cache_config config = settings->cache;
    config.workers = settings->net.workers;
    config.observer = on_cache_event;
    config.observer_owner = server;
    server->cache = cache_open(&config);
    if (!server->cache)
        return failed(failure, EX_OSERR, "cannot reserve memory for the cache: %m");

    server->watch = watch_open(settings->watcher_buffer_size);
    server->prefixes = prefixes_open(settings->prefix_delimiter);
    if (!server->watch || !server->prefixes ||
        !contexts_open(&server->contexts, settings->net.workers, &server->host, server->cache) ||
        !prefixes_enable(server->prefixes, settings->prefix_delimiter_given))
        return failed(failure, EX_OSERR, "out of memory");
    return warm_open(&server->warm, settings, server->cache, failure);
}

static bool net_failed(struct failure *failure, const struct problem *error)
{
    return failed(failure, error->usage ? EX_USAGE : EX_OSERR, "%s", error->text);
}

bool server_listen(struct server *server, struct failure *failure)
{
    struct problem error;
    if (!server->settings.net.dry_run)
        server->settings.net.port_file = getenv("MEMCACHED_PORT_FILENAME");
    server->net = net_open(&server->settings.net, &error);
    return server->net || net_failed(failure, &error);
}

bool server_start(struct server *server, struct failure *failure)
{
    server_choose_events(server);
    if (!flash_tier_start(server->cache, failure))
        return false;
    if (!cache_start(server->cache))
        return failed(failure, EX_OSERR, "cannot start a thread: %m");

    warm_start(server->warm);

    struct net_services services = {
        .cache = server->cache,
        .contexts = server->contexts.all,
        .owner = server,
        .connection_event = on_connection_event,
        .watcher_read = read_watcher,
        .watcher_close = close_watcher,
    };
    struct problem error;
    return net_start(server->net, &services, &error) || net_failed(failure, &error);
}

void server_stop(struct server *server)
{
    if (!server->net)
        return;
    warm_stop(server->warm);
    net_stop(server->net);
    /* The cache's events wake watchers through the network layer, so they end before it does. */
    cache_pause(server->cache);
    cache_observe(server->cache, 0);
    net_close(server->net);
    server->net = NULL;
}

void server_close(struct server *server)
{
    server_stop(server);
    warm_close(server->warm);
    contexts_close(&server->contexts);
    if (server->cache)
        cache_close(server->cache);
    flash_tier_close(&server->flash);
    prefixes_close(server->prefixes);
    watch_close(server->watch);
    login_close(server->login);
}

/* ---- While running ---- */

struct settings server_settings(struct server *server)
{
    pthread_mutex_lock(&server->lock);
    struct settings settings = server->settings;
    pthread_mutex_unlock(&server->lock);

    settings.cache.tuning = cache_tuning(server->cache);
    settings.cache.memory_limit = cache_memory_limit(server->cache);
    settings.verbosity = (unsigned)load_relaxed(&log_verbosity);
    return settings;
}

struct cache_tuning server_begin_tuning(struct server *server)
{
    pthread_mutex_lock(&server->lock);
    return cache_tuning(server->cache);
}

bool server_commit_tuning(struct server *server, const struct cache_tuning *tuning)
{
    bool accepted = cache_tune(server->cache, tuning);
    pthread_mutex_unlock(&server->lock);
    return accepted;
}

void server_choose_events(struct server *server)
{
    /* Under the lock, so that an older choice cannot overwrite a newer one. */
    pthread_mutex_lock(&server->lock);
    cache_observe(server->cache,
                  lines_events_wanted(server->watch) | prefixes_events_wanted(server->prefixes));
    pthread_mutex_unlock(&server->lock);
}
