/* Choosing the worker for a new connection: each in turn, or with -N by its receive queue. */
#pragma once

#include "net/stats.h"

struct dispatcher {
    unsigned workers;
    unsigned next;
    unsigned queue_count;
    unsigned *queues; /* the NAPI id that each of the first -N workers serves, or 0 */
};

/* False if memory is short. It must be closed in either case. */
bool dispatcher_open(struct dispatcher *dispatcher, const struct net_config *config);
void dispatcher_close(struct dispatcher *dispatcher);

unsigned dispatcher_choose(struct dispatcher *dispatcher, int descriptor, struct net_tally *tally);
