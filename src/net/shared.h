/* What the network layer's threads have in common. */
#pragma once

#include "net/listener.h"
#include "net/quota.h"
#include "net/registry.h"

struct tls;
struct worker;

struct net {
    /* Constant while the threads run. */
    struct net_config config;
    struct net_services services;
    struct endpoints endpoints;
    struct registry_entry *endpoint_entries;
    struct tls *tls; /* NULL without -Z */
    struct worker **workers;
    unsigned worker_count;
    bool started;

    /* Each of these looks after its own locking. */
    struct listener listener;
    struct registry registry;
    struct quota quota;
    _Atomic int64_t certificates_loaded_ms;

    pthread_mutex_t stats_lock;   /* guards `baseline`; nothing is acquired while it is held */
    struct net_counters baseline; /* the sums at the last reset */
};

#define NS_PER_MS 1000000

static inline int64_t net_now_ms(void)
{
    return clock_steady_ns() / NS_PER_MS;
}

/* Starts a named thread with a small stack. False, with errno set, on failure. */
bool net_spawn(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);
