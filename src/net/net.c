#include "net/net.h"

#include <errno.h>
#include <stdlib.h>

#include "base/log.h"
#include "net/error.h"
#include "net/listen_spec.h"
#include "net/tls.h"
#include "net/udp.h"
#include "net/worker.h"

/* Too small to be given a huge page, and little to lock with -k. */
#define STACK_SIZE MIB

bool net_spawn(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    int status = pthread_attr_init(&attributes);
    if (status == 0) {
        pthread_attr_setstacksize(&attributes, STACK_SIZE);
        status = pthread_create(thread, &attributes, run, argument);
        pthread_attr_destroy(&attributes);
    }
    if (status == 0)
        pthread_setname_np(*thread, name);
    errno = status;
    return status == 0;
}

/* ---- Opening ---- */

static bool register_endpoints(struct net *net)
{
    net->endpoint_entries = calloc(net->endpoints.count, sizeof *net->endpoint_entries);
    if (!net->endpoint_entries)
        return false;
    for (size_t i = 0; i < net->endpoints.count; i++) {
        const struct endpoint *endpoint = &net->endpoints.all[i];
        net->endpoint_entries[i] = (struct registry_entry){
            .descriptor = endpoint->descriptor,
            .endpoint = endpoint,
            .state = endpoint->transport == NET_UDP ? "conn_read" : "conn_listening",
            .active_ms = net_now_ms(),
        };
        if (!registry_add(&net->registry, &net->endpoint_entries[i]))
            return false;
    }
    return true;
}

static bool prepare(struct net *net, struct net_error *error)
{
    const struct net_config *config = &net->config;
    if (config->napi_ids > config->workers)
        return net_bad_setting(error, "-N: expected at most the number of threads");
    if (config->tls.enabled && !(net->tls = tls_open(&config->tls, error)))
        return false;
    return endpoints_open(&net->endpoints, config, error) &&
           (register_endpoints(net) || net_failure(error, "cannot listen: %m"));
}

struct net *net_open(const struct net_config *config, struct net_error *error)
{
    assert(config->workers > 0);
    struct net *net = aligned_alloc(_Alignof(struct net), sizeof *net);
    if (!net) {
        net_failure(error, "cannot listen: %m");
        return NULL;
    }
    *net = (struct net){
        .config = *config,
        .certificates_loaded_ms = net_now_ms(),
        .stats_lock = PTHREAD_MUTEX_INITIALIZER,
    };
    registry_init(&net->registry);
    if (prepare(net, error))
        return net;
    net_close(net);
    return NULL;
}

unsigned net_reserved_descriptors(const struct net_config *config)
{
    /* Two address families, each with TCP and UDP. */
    const unsigned per_host = 4, per_worker = 3, spare = 32;
    unsigned hosts = 0;
    struct slice list = slice_of(config->listen ? config->listen : "*");
    while (listen_spec_next(&list).length > 0)
        hosts++;
    return hosts * per_host + config->workers * per_worker + spare;
}

bool net_is_exposed(const struct net *net)
{
    for (size_t i = 0; i < net->endpoints.count; i++) {
        const struct endpoint *endpoint = &net->endpoints.all[i];
        bool needs_certificate = endpoint->tls && endpoint->verify >= NET_TLS_VERIFY_REQUIRE;
        if (endpoint->transport != NET_UNIX && !address_is_loopback(&endpoint->address) &&
            !needs_certificate)
            return true;
    }
    return false;
}

/* ---- Running ---- */

static bool create_workers(struct net *net)
{
    net->workers = calloc(net->config.workers, sizeof(struct worker *));
    if (!net->workers)
        return false;
    for (unsigned i = 0; i < net->config.workers; i++) {
        if (!(net->workers[i] = worker_new(net, i)))
            return false;
        net->worker_count++;
    }
    unsigned dealt = 0;
    for (size_t i = 0; i < net->endpoints.count; i++)
        if (net->endpoints.all[i].transport == NET_UDP &&
            !udp_open(net->workers[dealt++ % net->config.workers], &net->endpoint_entries[i]))
            return false;
    return true;
}

static bool start_threads(struct net *net)
{
    for (unsigned i = 0; i < net->worker_count; i++)
        if (!worker_start(net->workers[i]))
            return false;
    return listener_start(&net->listener, net);
}

bool net_start(struct net *net, const struct net_services *services, struct net_error *error)
{
    assert(!net->started);
    net->started = true;
    net->services = *services;
    quota_init(&net->quota, services->cache, net->config.buffer_limit);
    if (!create_workers(net) || !start_threads(net)) {
        net_failure(error, "cannot start %u workers: %m", net->config.workers);
        net_stop(net);
        return false;
    }
    for (size_t i = 0; i < net->endpoints.count; i++)
        log_info("listening on %s%s", net->endpoints.all[i].name.text,
                 net->endpoints.all[i].tls ? " with TLS" : "");
    return true;
}

void net_stop(struct net *net)
{
    listener_stop(&net->listener);
    for (unsigned i = 0; i < net->worker_count; i++)
        worker_stop(net->workers[i]);
    /* Only now: a worker that is still running may pass a connection to one that is not. */
    for (unsigned i = 0; i < net->worker_count; i++)
        worker_close_connections(net->workers[i]);
}

void net_close(struct net *net)
{
    if (!net)
        return;
    net_stop(net);
    for (unsigned i = 0; i < net->worker_count; i++)
        worker_free(net->workers[i]);
    free(net->workers);
    listener_close(&net->listener);
    if (net->started)
        quota_destroy(&net->quota);
    registry_destroy(&net->registry);
    free(net->endpoint_entries);
    endpoints_close(&net->endpoints);
    tls_close(net->tls);
    pthread_mutex_destroy(&net->stats_lock);
    free(net);
}

/* ---- Requests from any thread ---- */

bool net_refresh_certificates(struct net *net, struct net_error *error)
{
    if (!net->tls)
        return net_bad_setting(error, "TLS is not enabled");
    if (!tls_reload(net->tls, error))
        return false;
    store_relaxed(&net->certificates_loaded_ms, net_now_ms());
    return true;
}

void net_wake_watchers(struct net *net)
{
    for (unsigned i = 0; i < net->worker_count; i++)
        if (atomic_load(&net->workers[i]->watcher_count) > 0)
            mailbox_post_lines(&net->workers[i]->mailbox);
}
