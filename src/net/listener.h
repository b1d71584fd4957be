/* The thread that accepts connections, holds them to their limit, and deals them to the workers. */
#pragma once

#include <poll.h>
#include <pthread.h>

#include "net/tally.h"

struct listener {
    struct net *net;
    pthread_t thread;
    bool is_running;
    int bell; /* an eventfd */

    _Atomic unsigned connections;
    _Atomic bool is_paused;
    _Atomic bool stop;
    struct net_tally tally;

    /* The thread's own. */
    struct pollfd *polled; /* the bell, then one for each endpoint */
    unsigned next_worker;
    unsigned *napi_ids; /* the receive queue that each of the first -N workers serves, or 0 */
    int64_t warned_ms;
};

/* False, with errno set, on failure. It must be stopped and closed in either case. */
bool listener_start(struct listener *listener, struct net *net);
void listener_stop(struct listener *listener);
/* Only once every connection is closed. */
void listener_close(struct listener *listener);

/* Any thread calls this after closing a connection, to free its place. */
void listener_release(struct listener *listener);
