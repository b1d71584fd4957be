/*
 * The network layer: one listener thread, and workers that each serve their own connections.
 *
 *     net_open()     checks the settings, loads certificates and binds; starts no thread
 *                    ... the caller may drop privileges or fork here ...
 *     net_start()    starts the threads
 *     net_stop()     closes every connection and joins the threads
 *     net_close()
 *
 * See also config.h and stats.h.
 */
#pragma once

#include "net/config.h"

struct net;

/* One line that says what went wrong. */
struct net_error {
    char text[512];
    bool usage; /* a setting is wrong, rather than the system unwilling */
};

/* The strings in `config` must outlive the result. Returns NULL on failure. */
struct net *net_open(const struct net_config *config, struct net_error *error);
/* The caller blocks the signals that it handles first, and ignores SIGPIPE. */
bool net_start(struct net *net, const struct net_services *services, struct net_error *error);
/* Not from a worker. Does nothing if the threads are not running. */
void net_stop(struct net *net);
/* Stops first if need be. Removes the Unix socket. Accepts NULL. */
void net_close(struct net *net);

/* The descriptors that these settings need beyond one for each client, with some to spare. */
unsigned net_reserved_descriptors(const struct net_config *config);

/* Whether another machine can reach some socket without a client certificate. */
bool net_is_exposed(const struct net *net);

/* Any thread may call the rest. */

/* Reloads the certificates for connections to come. On failure the old ones stay in use. */
bool net_refresh_certificates(struct net *net, struct net_error *error);

/* Says that watchers have lines to read. Takes no lock, and is cheap to repeat for each line. */
void net_wake_watchers(struct net *net);
