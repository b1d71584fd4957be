/* Every open socket by its descriptor: the little that other threads may know of a connection. */
#pragma once

#include <pthread.h>

#include "net/bind/endpoint.h"
#include "net/stats.h"

struct registry_entry {
    /* Constant while it is registered. */
    int descriptor;
    const struct endpoint *endpoint;
    union address peer;

    /* Written by the socket's own thread. */
    const char *_Atomic state;
    _Atomic int64_t active_ms;
};

struct registry {
    pthread_mutex_t lock; /* guards the table; nothing is acquired while it is held */
    const struct registry_entry **by_descriptor;
    size_t capacity;
};

void registry_init(struct registry *registry);
void registry_destroy(struct registry *registry);

/* False if memory is short. */
bool registry_add(struct registry *registry, const struct registry_entry *entry);
/* Call before the descriptor is closed. */
void registry_remove(struct registry *registry, const struct registry_entry *entry);

/* As net_next_socket(). */
bool registry_describe(struct registry *registry, int from, int64_t now_ms,
                       struct net_socket_info *info);
