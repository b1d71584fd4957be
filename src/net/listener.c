#include "net/listener.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/log.h"
#include "net/connection.h"
#include "net/worker.h"

/* Descriptors that the rest of the system frees ring no bell, so a shortage is polled. */
#define SHORTAGE_RETRY_MS 100
#define WARNING_INTERVAL_MS 60000
#define ACCEPTS_PER_ROUND 64

/* ---- Choosing a worker ---- */

static unsigned next_in_turn(struct listener *listener)
{
    unsigned chosen = listener->next_worker;
    listener->next_worker = (chosen + 1) % listener->net->worker_count;
    return chosen;
}

static unsigned by_receive_queue(struct listener *listener, int descriptor)
{
    unsigned id = 0;
    socklen_t length = sizeof id;
    if (getsockopt(descriptor, SOL_SOCKET, SO_INCOMING_NAPI_ID, &id, &length) != 0 || id == 0) {
        counter_add(&listener->tally.round_robin_fallback, 1);
        return next_in_turn(listener);
    }
    unsigned count = listener->net->config.napi_ids;
    unsigned chosen = 0;
    while (chosen < count && listener->napi_ids[chosen] != id && listener->napi_ids[chosen] != 0)
        chosen++;
    if (chosen == count) {
        /* The card's queues have been set up anew: learn them again. */
        counter_add(&listener->tally.unexpected_napi_ids, 1);
        memset(listener->napi_ids, 0, count * sizeof *listener->napi_ids);
        chosen = 0;
    }
    listener->napi_ids[chosen] = id;
    return chosen;
}

/* ---- Accepting ---- */

static bool is_full(const struct listener *listener)
{
    return atomic_load(&listener->connections) >= listener->net->config.max_connections;
}

static void reject(struct listener *listener, const struct endpoint *endpoint, int descriptor)
{
    static const char message[] = "ERROR Too many open connections\r\n";
    counter_add(&listener->tally.rejected_connections, 1);
    if (!endpoint->tls)
        send(descriptor, message, sizeof message - 1, MSG_NOSIGNAL);
    close(descriptor);
}

static void admit(struct listener *listener, const struct endpoint *endpoint, int descriptor,
                  const union address *peer)
{
    struct net *net = listener->net;
    struct connection *connection = connection_new(net, endpoint, descriptor, peer);
    if (!connection) {
        counter_add(&listener->tally.malloc_fails, 1);
        close(descriptor);
        return;
    }
    atomic_fetch_add(&listener->connections, 1);
    counter_add(&listener->tally.total_connections, 1);
    unsigned chosen =
        listener->napi_ids ? by_receive_queue(listener, descriptor) : next_in_turn(listener);
    mailbox_post_connection(&net->workers[chosen]->mailbox, &connection->in_worker);
}

static void warn_of_shortage(struct listener *listener)
{
    int64_t now_ms = net_now_ms();
    if (listener->warned_ms == 0 || now_ms - listener->warned_ms >= WARNING_INTERVAL_MS) {
        listener->warned_ms = now_ms;
        log_warning("cannot accept connections for now: %m");
    }
}

/* Returns false if clients are waiting that cannot be taken now. */
static bool accept_from(struct listener *listener, const struct endpoint *endpoint)
{
    for (unsigned i = 0; i < ACCEPTS_PER_ROUND; i++) {
        if (is_full(listener) && !listener->net->config.maxconns_fast)
            return false;
        union address peer = {.v6 = {0}};
        socklen_t length = sizeof peer;
        int descriptor =
            accept4(endpoint->descriptor, &peer.any, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (descriptor < 0) {
            if (errno == EAGAIN || errno == EINTR || errno == ECONNABORTED)
                return true;
            warn_of_shortage(listener);
            return false;
        }
        if (is_full(listener))
            reject(listener, endpoint, descriptor);
        else
            admit(listener, endpoint, descriptor, &peer);
    }
    return true;
}

/* ---- The thread ---- */

static void silence_bell(const struct listener *listener)
{
    eventfd_t rings;
    eventfd_read(listener->bell, &rings);
}

/* Leaves new clients in the backlog until a connection closes. */
static void pause_accepting(struct listener *listener)
{
    int64_t began_ns = clock_steady_ns();
    counter_add(&listener->tally.listen_disabled_num, 1);
    /* The flag goes up before the count is read, so that no release can pass unnoticed. */
    atomic_store(&listener->is_paused, true);
    poll(listener->polled, 1, is_full(listener) ? -1 : SHORTAGE_RETRY_MS);
    silence_bell(listener);
    atomic_store(&listener->is_paused, false);
    counter_add(&listener->tally.time_in_listen_disabled_us,
                (uint64_t)(clock_steady_ns() - began_ns) / 1000);
}

static void *listen_until_stopped(void *argument)
{
    struct listener *listener = argument;
    const struct endpoints *endpoints = &listener->net->endpoints;
    while (!atomic_load(&listener->stop)) {
        if (poll(listener->polled, 1 + endpoints->count, -1) < 0) {
            if (errno != EINTR)
                pause_accepting(listener);
            continue;
        }
        if (listener->polled[0].revents)
            silence_bell(listener);
        bool keeps_up = true;
        for (size_t i = 0; i < endpoints->count && keeps_up; i++)
            if (listener->polled[1 + i].revents)
                keeps_up = accept_from(listener, &endpoints->all[i]);
        if (!keeps_up && !atomic_load(&listener->stop))
            pause_accepting(listener);
    }
    return NULL;
}

bool listener_start(struct listener *listener, struct net *net)
{
    listener->net = net;
    listener->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (listener->bell < 0)
        return false;
    listener->polled = calloc(1 + net->endpoints.count, sizeof *listener->polled);
    if (net->config.napi_ids)
        listener->napi_ids = calloc(net->config.napi_ids, sizeof *listener->napi_ids);
    if (!listener->polled || (net->config.napi_ids && !listener->napi_ids))
        return false;

    listener->polled[0] = (struct pollfd){.fd = listener->bell, .events = POLLIN};
    for (size_t i = 0; i < net->endpoints.count; i++) {
        const struct endpoint *endpoint = &net->endpoints.all[i];
        int descriptor = endpoint->transport == NET_UDP ? -1 : endpoint->descriptor;
        listener->polled[1 + i] = (struct pollfd){.fd = descriptor, .events = POLLIN};
    }
    listener->is_running = net_spawn(&listener->thread, "listener", listen_until_stopped, listener);
    return listener->is_running;
}

void listener_stop(struct listener *listener)
{
    if (!listener->is_running)
        return;
    atomic_store(&listener->stop, true);
    eventfd_write(listener->bell, 1);
    pthread_join(listener->thread, NULL);
    listener->is_running = false;
}

void listener_close(struct listener *listener)
{
    if (listener->net && listener->bell >= 0)
        close(listener->bell);
    free(listener->polled);
    free(listener->napi_ids);
}

void listener_release(struct listener *listener)
{
    atomic_fetch_sub(&listener->connections, 1);
    if (atomic_load(&listener->is_paused))
        eventfd_write(listener->bell, 1);
}
