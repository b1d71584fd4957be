/*
 * A server: one cache, the network in front of it, and the logins and watchers between them.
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
#include "server/auth/login.h"
#include "server/core/contexts.h"
#include "server/core/flash_tier.h"
#include "server/observe/prefixes.h"
#include "server/observe/watch.h"
#include "server/options/settings.h"
#include "server/util/failure.h"
#include "server/warm/warm.h"

struct server {
    /* Constant once started. */
    struct cache *cache;
    struct net *net;
    struct login *login; /* NULL if clients need none */
    struct watch *watch;
    struct prefixes *prefixes;
    struct warm *warm; /* NULL without --warm-from */
    struct flash_tier flash;
    struct host host;
    struct contexts contexts;
    int64_t started_ms; /* on the cache's steady clock */

    /* Taken by admin commands, inside a batch and with no view open. */
    pthread_mutex_t lock;
    /*
     * As at start-up: server_settings() has the values in force. The lock guards those that
     * commands change here: slab_automove, inert.automove_*, inert.flash and lru_mode_given.
     */
    struct settings settings;
};

/* Runs a command that is not about one item. Its first argument is the server. */
typedef enum host_outcome server_commands(void *server, struct host_call *call);

/* The strings in `settings` must outlive the server, which must not move. */
bool server_open(struct server *server, const struct settings *settings, server_commands *commands,
                 struct failure *failure);
bool server_listen(struct server *server, struct failure *failure);
bool server_start(struct server *server, struct failure *failure);
void server_stop(struct server *server);
void server_close(struct server *server);

/* The settings with every change made since start-up. */
struct settings server_settings(struct server *server);

/*
 * The lock is held from the first of these to the second, so that two clients' changes cannot undo
 * each other. In between, `settings` may be changed too. False if the cache refuses the tuning.
 */
struct cache_tuning server_begin_tuning(struct server *server);
bool server_commit_tuning(struct server *server, const struct cache_tuning *tuning);

/* Asks the cache for just the events that are wanted. Call when watchers or counting change. */
void server_choose_events(struct server *server);
