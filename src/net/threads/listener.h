/* The thread that accepts connections, holds them to their limit, and deals them to the workers. */
#pragma once

#include <poll.h>
#include <pthread.h>

#include "net/loop/shared.h"
#include "net/threads/dispatch.h"

/* It starts as zeros. */
struct listener {
    struct shared *shared;
    const struct endpoints *endpoints;
    pthread_t thread;
    bool is_started;
    _Atomic bool stop;

    /* The thread's own, though others may read the tally. */
    struct net_tally tally;
    struct pollfd *polled; /* the slots' bell, then one for each endpoint */
    struct dispatcher dispatcher;
    int64_t warned_ms;
};

/* False, with errno set, on failure. It must be stopped and closed in either case. */
bool listener_start(struct listener *listener, struct shared *shared,
                    const struct endpoints *endpoints);
void listener_stop(struct listener *listener);
void listener_close(struct listener *listener);
