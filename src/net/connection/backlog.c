/* Keeping an unsent reply between turns. */
#include "net/connection/backlog.h"

void backlog_fill(struct backlog *backlog, struct loop *loop, struct reply *reply)
{
    assert(!backlog->reply && backlog->memory.size >= reply_detached_size(reply));
    backlog->reply = reply_detach(reply, loop_cache(loop), backlog->memory.data);
}

void backlog_discard(struct backlog *backlog, struct loop *loop)
{
    if (!backlog->reply)
        return;
    reply_discard(backlog->reply, loop_cache(loop));
    backlog->reply = NULL;
    buffer_free(&loop->pool, &backlog->memory);
}
