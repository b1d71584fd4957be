/* A worker: one thread, one epoll, and the connections that it alone touches. */
#pragma once

#include "net/balance.h"
#include "net/buffer.h"
#include "net/mailbox.h"
#include "net/ring.h"
#include "net/shared.h"

/* What one turn may read and may write, loans aside; and the same when memory is tight. */
#define WORKER_READ_MAX (64 * KIB)
#define WORKER_READ_TIGHT (4 * KIB)
#define WORKER_REPLY_MAX (64 * KIB)
#define WORKER_REPLY_TIGHT REPLY_MEMORY_MIN

/* Turns that are taken together, what each may read, and what their replies may add up to. */
#define GROUP_MAX RING_TRANSFERS_MAX
#define GROUP_READ_MAX (12 * KIB)
#define GROUP_REPLY_MAX (192 * KIB)

#define NO_DEADLINE INT64_MAX

/* The first field of everything that an epoll event can point at. */
enum event_source {
    SOURCE_CONNECTION,
    SOURCE_UDP,
    SOURCE_MAILBOX,
};

struct worker {
    /* For other threads. */
    struct mailbox mailbox;
    struct published_load load;
    _Atomic unsigned watcher_count;

    /* Constant. */
    _Alignas(CACHE_LINE) struct net *net;
    struct protocol_context *context;
    enum event_source mailbox_source;
    unsigned index;
    int epoll;
    struct ring *ring; /* or NULL */
    pthread_t thread;
    bool is_running;

    /* The rest is the thread's own, though others may read the tally. */
    struct net_tally tally;
    int64_t now_ns; /* when this round began */
    int64_t now_ms;
    bool has_mail;
    bool is_stopping;

    struct link connections;
    struct link ready;   /* to be served in this round */
    struct link yielded; /* to be served in the next, after those that are newly ready */
    struct link holders; /* those that tie up memory, the longest stalled first */
    struct link watchers;
    struct link udp_ports;

    int64_t review_ms;     /* when to look at the holders again */
    int64_t idle_check_ms; /* when the next connection might time out */
    struct load_meter meter;
    struct buffer_pool pool;

    /* Lent to each connection for its turn. */
    struct reply reply;
    _Alignas(CACHE_LINE) char reply_memory[GROUP_REPLY_MAX];
    char input[MAX(SESSION_INPUT_MAX + WORKER_READ_MAX, GROUP_MAX *GROUP_READ_MAX)];
};

/* NULL or false, with errno set, on failure. */
struct worker *worker_new(struct net *net, unsigned index);
bool worker_start(struct worker *worker);

/* In this order. The first two may be repeated. */
void worker_stop(struct worker *worker);
void worker_close_connections(struct worker *worker);
void worker_free(struct worker *worker);

/* Adds, changes or removes a descriptor, as epoll_ctl() does. `source` begins its owner. */
bool worker_poll(const struct worker *worker, int operation, int descriptor, uint32_t events,
                 enum event_source *source);

static inline bool worker_is_tight(const struct worker *worker)
{
    return load_relaxed(&worker->net->quota.is_tight);
}
