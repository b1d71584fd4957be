/* How other threads reach a worker: they leave something here, and its epoll wakes. */
#pragma once

#include "base/list.h"
#include "net/memory/quota.h"

/* A request to take memory back from connections that have made no progress since some moment. */
struct demand {
    size_t bytes; /* 0 for no request */
    int64_t stalled_before_ms;
};

struct mail {
    struct list connections; /* new ones, and those that another worker has given up */
    struct demand demands[QUOTA_SHARES];
    bool watchers_have_lines;
    bool stop;
};

struct mailbox {
    int bell; /* an eventfd */
    _Atomic unsigned watchers;
    _Atomic bool watchers_have_lines;
    _Atomic bool stop;

    pthread_mutex_t lock; /* guards what follows; nothing is acquired while it is held */
    struct list connections;
    struct demand demands[QUOTA_SHARES];
};

/* False, with errno set, on failure. It must be closed in either case. */
bool mailbox_open(struct mailbox *mailbox);
void mailbox_close(struct mailbox *mailbox);

void mailbox_post_connection(struct mailbox *mailbox, struct list_node *connection);
void mailbox_post_demand(struct mailbox *mailbox, enum quota_share share, struct demand demand);
void mailbox_post_stop(struct mailbox *mailbox);

/* Lines wake a worker only while it has watchers. */
void mailbox_post_lines(struct mailbox *mailbox);
void mailbox_add_watcher(struct mailbox *mailbox);
void mailbox_remove_watcher(struct mailbox *mailbox);

/* Empties the mailbox. */
void mailbox_collect(struct mailbox *mailbox, struct mail *mail);

static inline void demand_merge(struct demand *demand, struct demand other)
{
    demand->bytes = MAX(demand->bytes, other.bytes);
    demand->stalled_before_ms = MAX(demand->stalled_before_ms, other.stalled_before_ms);
}
