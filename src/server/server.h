/*
 * A server: one cache, the network in front of it, and the services that tie the two together.
 *
 *     server_open()      the cache and the logins; no socket, no thread
 *     server_listen()    certificates and sockets
 *     server_start()     threads
 *     server_stop()      no socket, and no thread at work; the cache keeps its items
 *     server_close()     after any of these, whether or not it succeeded
 */
#pragma once

#include <pthread.h>

#include "net/net.h"
#include "protocol/host.h"
#include "server/auth/login.h"
#include "server/failure.h"
#include "server/observe/prefixes.h"
#include "server/observe/watch.h"
#include "server/options/settings.h"

struct protocol_totals {
#define X(name, help) uint64_t name;
    PROTOCOL_COUNTERS(X)
#undef X
};

struct server {
    /* Constant once started. */
    struct cache *cache;
    struct net *net;
    struct http *http;   /* NULL without --http */
    struct login *login; /* NULL if clients need none */
    struct watch *watch;
    struct prefixes *prefixes;
    struct host host;
    struct protocol_context **contexts; /* one for each worker */
    int64_t started_ms;                 /* on the cache's steady clock */

    /* Taken by admin commands, inside a batch and with no view open. */
    pthread_mutex_t lock;
    /*
     * As at start-up: server_settings() has the values in force. The lock guards those that
     * commands change here: slab_automove, inert.automove_* and lru_mode_given.
     */
    struct settings settings;
    struct protocol_totals totals_at_reset; /* guarded by the lock */
    struct durations times_at_reset;        /* likewise */
};

/* The strings in `settings` must outlive the server, which must not move. */
bool server_open(struct server *server, const struct settings *settings, struct failure *failure);
bool server_listen(struct server *server, struct failure *failure);
bool server_start(struct server *server, struct failure *failure);
void server_stop(struct server *server);
void server_close(struct server *server);

/* The settings with every change made since start-up. */
struct settings server_settings(struct server *server);

/* Asks the cache for just the events that are wanted. Call when watchers or counting change. */
void server_choose_events(struct server *server);
