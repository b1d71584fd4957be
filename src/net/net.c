/* Putting the layer's parts together, and taking them apart. */
#include "net/net.h"

#include <stdlib.h>

#include "base/log.h"
#include "net/bind/spec.h"
#include "net/threads/listener.h"
#include "net/threads/worker.h"
#include "net/transport/tls_context.h"

struct net {
    struct shared shared;
    struct endpoints endpoints;
    struct registry_entry *endpoint_entries;
    struct listener listener;
    struct worker **workers;
    unsigned worker_count; /* so far */

    _Atomic int64_t certificates_loaded_ms;
    pthread_mutex_t stats_lock;   /* guards `baseline`; nothing is acquired while it is held */
    struct net_counters baseline; /* the sums at the last reset */
};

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
            .active_ms = clock_steady_ms(),
        };
        if (!registry_add(&net->shared.registry, &net->endpoint_entries[i]))
            return false;
    }
    return true;
}

static bool prepare(struct net *net, struct problem *error)
{
    const struct net_config *config = &net->shared.config;
    if (config->napi_ids > config->workers)
        return problem_set_usage(error, "-N: expected at most the number of threads");
    if (config->tls.enabled && !(net->shared.tls = tls_open(&config->tls, error)))
        return false;
    return endpoints_open(&net->endpoints, config, error) &&
           (register_endpoints(net) || problem_set(error, "cannot listen: %m"));
}

struct net *net_open(const struct net_config *config, struct problem *error)
{
    assert(config->workers > 0);
    struct net *net = aligned_alloc(_Alignof(struct net), sizeof *net);
    if (!net) {
        problem_set(error, "cannot listen: %m");
        return NULL;
    }
    *net = (struct net){
        .certificates_loaded_ms = clock_steady_ms(),
        .stats_lock = PTHREAD_MUTEX_INITIALIZER,
    };
    shared_init(&net->shared, config);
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
    return endpoints_are_exposed(&net->endpoints);
}

bool net_overlaps(const struct net *net, const union address *address)
{
    return endpoints_overlap(&net->endpoints, address);
}

/* ---- Starting and stopping ---- */

static bool create_workers(struct net *net)
{
    unsigned count = net->shared.config.workers;
    net->workers = calloc(count, sizeof(struct worker *));
    if (!net->workers)
        return false;
    for (; net->worker_count < count; net->worker_count++)
        if (!(net->workers[net->worker_count] = worker_new(&net->shared, net->worker_count)))
            return false;
    unsigned dealt = 0;
    for (size_t i = 0; i < net->endpoints.count; i++)
        if (net->endpoints.all[i].transport == NET_UDP &&
            !worker_add_udp_port(net->workers[dealt++ % count], &net->endpoint_entries[i]))
            return false;
    return true;
}

static bool start_threads(struct net *net)
{
    for (unsigned i = 0; i < net->worker_count; i++)
        if (!worker_start(net->workers[i]))
            return false;
    return listener_start(&net->listener, &net->shared, &net->endpoints);
}

bool net_start(struct net *net, const struct net_services *services, struct problem *error)
{
    if (!shared_open(&net->shared, services) || !create_workers(net) || !start_threads(net)) {
        problem_set(error, "cannot start %u workers: %m", net->shared.config.workers);
        net_stop(net);
        return false;
    }
    for (size_t i = 0; i < net->endpoints.count; i++)
        log_notice("listening on %s%s", net->endpoints.all[i].name.text,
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
    tls_close(net->shared.tls);
    shared_destroy(&net->shared);
    free(net->endpoint_entries);
    endpoints_close(&net->endpoints);
    pthread_mutex_destroy(&net->stats_lock);
    free(net);
}

/* ---- Requests from any thread ---- */

bool net_refresh_certificates(struct net *net, struct problem *error)
{
    if (!net->shared.tls)
        return problem_set_usage(error, "TLS is not enabled");
    if (!tls_reload(net->shared.tls, error))
        return false;
    store_relaxed(&net->certificates_loaded_ms, clock_steady_ms());
    return true;
}

void net_wake_watchers(struct net *net)
{
    for (unsigned i = 0; i < net->worker_count; i++)
        mailbox_post_lines(&net->shared.peers[i].mailbox);
}

static void add_tally(struct net_counters *sums, const struct net_tally *tally)
{
#define X(name, help) sums->name += counter_read(&tally->name);
    NET_COUNTERS(X)
#undef X
}

static struct net_counters sum_tallies(const struct net *net)
{
    struct net_counters sums = {0};
    add_tally(&sums, &net->listener.tally);
    for (unsigned i = 0; i < net->worker_count; i++)
        add_tally(&sums, worker_tally(net->workers[i]));
    return sums;
}

void net_stats(struct net *net, struct net_stats *stats)
{
    const struct shared *shared = &net->shared;
    int64_t certificate_age_ms = clock_steady_ms() - load_relaxed(&net->certificates_loaded_ms);
    *stats = (struct net_stats){
        .connections = slots_taken(&shared->slots),
        .listeners = net->endpoints.count,
        .accepting = !slots_are_awaited(&shared->slots),
        .buffers = quota_buffer_count(&shared->quota),
        .buffer_bytes = quota_buffer_bytes(&shared->quota),
        .seconds_since_certificate_refresh = (uint64_t)MAX(certificate_age_ms, 0) / 1000,
    };
    pthread_mutex_lock(&net->stats_lock);
    stats->counters = sum_tallies(net);
#define X(name, help) stats->counters.name -= net->baseline.name;
    NET_COUNTERS(X)
#undef X
    pthread_mutex_unlock(&net->stats_lock);
}

/* A counter has one writer, so a reset moves the zero instead of clearing it. */
void net_stats_reset(struct net *net)
{
    pthread_mutex_lock(&net->stats_lock);
    net->baseline = sum_tallies(net);
    pthread_mutex_unlock(&net->stats_lock);
}

bool net_next_socket(struct net *net, int from, struct net_socket_info *info)
{
    return registry_describe(&net->shared.registry, from, clock_steady_ms(), info);
}
