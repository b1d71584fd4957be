/*
 * A worker's event loop: its epoll, its clock, its queue of turns, and its handles on the rest of
 * the server. It goes in rounds, each of which waits once and then serves all that is ready.
 * Only its thread uses it, though others may read the tally.
 */
#pragma once

#include <sys/epoll.h>

#include "net/loop/disk.h"
#include "net/loop/shared.h"
#include "net/memory/buffer.h"

#define NO_DEADLINE INT64_MAX

/* The first field of everything that an epoll event can point at. */
enum event_source {
    SOURCE_CONNECTION,
    SOURCE_UDP,
    SOURCE_MAILBOX,
    SOURCE_DISK,
};

struct loop {
    /* Constant. */
    struct shared *shared;
    struct peer *self;
    struct protocol_context *protocol;
    int epoll;

    /* When this round began. */
    int64_t now_ns;
    int64_t now_ms;

    struct list ready;   /* to be served in this round */
    struct list yielded; /* to be served in the next, after those that are newly ready */
    struct load_meter meter;
    struct buffer_pool pool;
    struct loop_disk disk;
    struct net_tally tally;
};

/* For the worker with this index. False, with errno set, on failure. Close it in either case. */
bool loop_open(struct loop *loop, struct shared *shared, unsigned index);
void loop_close(struct loop *loop);

/* Adds, changes or removes a descriptor, as epoll_ctl() does. `source` begins its owner. */
bool loop_poll(const struct loop *loop, int operation, int descriptor, uint32_t events,
               enum event_source *source);

/* Begins a round, at the deadline if nothing happens sooner. Returns how many events there are. */
size_t loop_wait(struct loop *loop, int64_t deadline_ms, struct epoll_event *events, int capacity);

/* ---- The queue of turns. Whatever is in it already keeps its place. ---- */

static inline void loop_queue_now(struct loop *loop, struct list_node *node)
{
    if (!list_node_is_listed(node))
        list_append(&loop->ready, node);
}

static inline void loop_queue_later(struct loop *loop, struct list_node *node)
{
    if (!list_node_is_listed(node))
        list_append(&loop->yielded, node);
}

/* Call once the round's events are queued. Returns the round's turns, for the caller to empty. */
static inline struct list *loop_turns(struct loop *loop)
{
    list_append_all(&loop->ready, &loop->yielded);
    return &loop->ready;
}

/* ---- Short ways to the handles ---- */

static inline struct cache_worker *loop_cache(const struct loop *loop)
{
    return loop->protocol->worker;
}

static inline struct quota *loop_quota(const struct loop *loop)
{
    return &loop->shared->quota;
}
