/* What the network layer's threads have in common. */
#pragma once

#include "net/loop/load.h"
#include "net/loop/mailbox.h"
#include "net/loop/registry.h"
#include "net/loop/slots.h"

struct tls;

/* All that other threads may touch of a worker. */
struct peer {
    _Alignas(CACHE_LINE) struct mailbox mailbox;
    struct published_load load;
};

struct shared {
    /* Constant while the threads run. */
    struct net_config config;
    struct net_services services;
    struct tls *tls;    /* NULL without -Z */
    struct peer *peers; /* one for each worker */
    unsigned peer_count;
    bool is_open;

    /* Each of these looks after its own locking. */
    _Alignas(CACHE_LINE) struct slots slots;
    struct registry registry;
    struct quota quota;
};

/* Makes `config` and `registry` ready. */
void shared_init(struct shared *shared, const struct net_config *config);
/* Makes the rest ready, but for `tls`, which is the caller's. False, with errno set, on failure. */
bool shared_open(struct shared *shared, const struct net_services *services);
void shared_destroy(struct shared *shared);
