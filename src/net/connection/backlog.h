/* Replies that a socket has not taken, with the values that they borrow from the cache. */
#pragma once

#include "net/loop/loop.h"

/* Zeros are an empty backlog. */
struct backlog {
    struct reply *reply; /* in `memory`; NULL if there is none */
    struct buffer memory;
};

static inline bool backlog_exists(const struct backlog *backlog)
{
    return backlog->reply != NULL;
}

static inline size_t backlog_lent(const struct backlog *backlog)
{
    return backlog->reply ? backlog->reply->lent : 0;
}

/* Moves what is unsent out of `reply`. First reserve reply_detached_size() bytes in `memory`. */
void backlog_fill(struct backlog *backlog, struct loop *loop, struct reply *reply);
void backlog_discard(struct backlog *backlog, struct loop *loop);
