/*
 * The network layer: one listener thread, and workers that each serve their own connections.
 *
 *     net_open()     checks the settings, loads certificates and binds; starts no thread
 *                    ... the caller may drop privileges or fork here ...
 *     net_start()    starts the threads
 *     net_stop()     closes every connection and joins the threads
 *     net_close()
 *
 * The headers beside this one are public too. Each folder includes only those below it here:
 *
 *     threads/      the listener and the workers, and how connections are shared among them
 *     serve/        a connection's turn: read, run its session, write
 *     udp/          the same for datagrams
 *     pressure/     what is done about connections that tie up memory
 *     connection/   what is kept for a client between turns, and what it waits for
 *     loop/         a worker's event loop, and what the threads have in common
 *     memory/       how much memory clients may tie up, and buffers that are paid for out of it
 *     bind/         from -l, -p, -U and -s to listening sockets
 *     transport/    reading and writing a socket: plain, through io_uring, or through TLS
 */
#pragma once

#include "base/problem.h"
#include "net/address.h"
#include "net/config.h"
#include "net/stats.h"

struct net;

/* The strings in `config` must outlive the result. Returns NULL on failure. */
struct net *net_open(const struct net_config *config, struct problem *error);
/* The caller blocks the signals that it handles first, and ignores SIGPIPE. */
bool net_start(struct net *net, const struct net_services *services, struct problem *error);
/* Not from a worker. Does nothing if the threads are not running. */
void net_stop(struct net *net);
/* Stops first if need be. Removes the Unix socket. Accepts NULL. */
void net_close(struct net *net);

/* The descriptors that these settings need beyond one for each client, with some to spare. */
unsigned net_reserved_descriptors(const struct net_config *config);

/* Whether another machine can reach some socket without a client certificate. */
bool net_is_exposed(const struct net *net);

/* Whether a TCP socket keeps this address from being listened on. */
bool net_overlaps(const struct net *net, const union address *address);

/* Any thread may call the rest. */

/* Reloads the certificates for connections to come. On failure the old ones stay in use. */
bool net_refresh_certificates(struct net *net, struct problem *error);

/* Says that watchers have lines to read. Takes no lock, and is cheap to repeat for each line. */
void net_wake_watchers(struct net *net);

/* Inside a batch or not, but not with a view open. */
void net_stats(struct net *net, struct net_stats *stats);
void net_stats_reset(struct net *net);

/*
 * Describes the socket with the lowest descriptor that is at least `from`; false if there is none.
 * Start from 0 and go on from `descriptor` + 1, at any pace: nothing is held between calls.
 */
bool net_next_socket(struct net *net, int from, struct net_socket_info *info);
