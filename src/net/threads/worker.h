/* A worker: one thread, one event loop, and the connections that it alone touches. */
#pragma once

#include "net/loop/shared.h"

struct worker;

/* NULL or false, with errno set, on failure. */
struct worker *worker_new(struct shared *shared, unsigned index);
bool worker_add_udp_port(struct worker *worker, struct registry_entry *entry);
bool worker_start(struct worker *worker);

/* In this order. The first two may be repeated. */
void worker_stop(struct worker *worker);
void worker_close_connections(struct worker *worker);
void worker_free(struct worker *worker);

/* Any thread may read it. */
const struct net_tally *worker_tally(const struct worker *worker);
