/* Accepting connections. */
#include "net/threads/listener.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"
#include "base/thread.h"
#include "net/connection/connection.h"

/* Descriptors that the rest of the system frees ring no bell, so a shortage is polled. */
#define SHORTAGE_RETRY_MS 100
#define WARNING_INTERVAL_MS 60000
#define ACCEPTS_PER_ROUND 64

/* ---- Accepting ---- */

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
    struct shared *shared = listener->shared;
    struct connection *connection = connection_new(shared, endpoint, descriptor, peer);
    if (!connection) {
        counter_add(&listener->tally.malloc_fails, 1);
        close(descriptor);
        return;
    }
    counter_add(&listener->tally.total_connections, 1);
    unsigned chosen = dispatcher_choose(&listener->dispatcher, descriptor, &listener->tally);
    mailbox_post_connection(&shared->peers[chosen].mailbox, &connection->in_worker);
}

static void warn_of_shortage(struct listener *listener)
{
    int64_t now_ms = clock_steady_ms();
    if (listener->warned_ms == 0 || now_ms - listener->warned_ms >= WARNING_INTERVAL_MS) {
        listener->warned_ms = now_ms;
        log_warning("cannot accept connections for now: %m");
    }
}

/* Returns false if clients are waiting that cannot be taken now. */
static bool accept_from(struct listener *listener, const struct endpoint *endpoint)
{
    const struct slots *slots = &listener->shared->slots;
    for (unsigned i = 0; i < ACCEPTS_PER_ROUND; i++) {
        if (slots_are_full(slots) && !listener->shared->config.maxconns_fast)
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
        if (slots_are_full(slots))
            reject(listener, endpoint, descriptor);
        else
            admit(listener, endpoint, descriptor, &peer);
    }
    return true;
}

/* ---- The thread ---- */

/* Leaves new clients in the backlog until a connection closes. */
static void pause_accepting(struct listener *listener)
{
    int64_t began_ns = clock_steady_ns();
    counter_add(&listener->tally.listen_disabled_num, 1);
    slots_await(&listener->shared->slots, SHORTAGE_RETRY_MS);
    counter_add(&listener->tally.time_in_listen_disabled_us,
                (uint64_t)(clock_steady_ns() - began_ns) / 1000);
}

static void *listen_until_stopped(void *argument)
{
    struct listener *listener = argument;
    const struct endpoints *endpoints = listener->endpoints;
    while (!atomic_load(&listener->stop)) {
        if (poll(listener->polled, 1 + endpoints->count, -1) < 0) {
            if (errno != EINTR)
                pause_accepting(listener);
            continue;
        }
        if (listener->polled[0].revents)
            slots_silence_bell(&listener->shared->slots);
        bool keeps_up = true;
        for (size_t i = 0; i < endpoints->count && keeps_up; i++)
            if (listener->polled[1 + i].revents)
                keeps_up = accept_from(listener, &endpoints->all[i]);
        if (!keeps_up && !atomic_load(&listener->stop))
            pause_accepting(listener);
    }
    return NULL;
}

bool listener_start(struct listener *listener, struct shared *shared,
                    const struct endpoints *endpoints)
{
    listener->shared = shared;
    listener->endpoints = endpoints;
    listener->polled = calloc(1 + endpoints->count, sizeof *listener->polled);
    if (!listener->polled || !dispatcher_open(&listener->dispatcher, &shared->config))
        return false;

    listener->polled[0] = (struct pollfd){.fd = shared->slots.bell, .events = POLLIN};
    for (size_t i = 0; i < endpoints->count; i++) {
        const struct endpoint *endpoint = &endpoints->all[i];
        int descriptor = endpoint->transport == NET_UDP ? -1 : endpoint->descriptor;
        listener->polled[1 + i] = (struct pollfd){.fd = descriptor, .events = POLLIN};
    }
    listener->is_started =
        thread_start(&listener->thread, "listener", listen_until_stopped, listener);
    return listener->is_started;
}

void listener_stop(struct listener *listener)
{
    if (!listener->is_started)
        return;
    atomic_store(&listener->stop, true);
    slots_ring_bell(&listener->shared->slots);
    pthread_join(listener->thread, NULL);
    listener->is_started = false;
}

void listener_close(struct listener *listener)
{
    free(listener->polled);
    dispatcher_close(&listener->dispatcher);
}
