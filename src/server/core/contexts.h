/* The workers' protocol contexts, and the sum of what they have counted. */
#pragma once

#include <pthread.h>

#include "protocol/host.h"

struct protocol_totals {
#define X(name, help) uint64_t name;
    PROTOCOL_COUNTERS(X)
#undef X
};

struct contexts {
    struct protocol_context **all; /* one for each worker */
    unsigned count;

    /* Only a counter's worker writes to it, so a reset is a total to subtract. */
    pthread_mutex_t lock;
    struct protocol_totals totals_at_reset; /* guarded by the lock */
    struct durations times_at_reset;        /* likewise */
};

/* False if memory is short. Close them whether or not this succeeds. */
bool contexts_open(struct contexts *contexts, unsigned count, const struct host *host,
                   struct cache *cache);
/* Accepts zeroed contexts. */
void contexts_close(struct contexts *contexts);

/* The rest are for any thread. */
struct protocol_totals contexts_totals(struct contexts *contexts);
struct durations contexts_service_times(struct contexts *contexts);
void contexts_reset(struct contexts *contexts);
