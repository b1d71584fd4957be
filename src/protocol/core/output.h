/* Writing a reply. Each put function returns the end of what it wrote. */
#pragma once

#include "protocol/core/pass.h"

static inline char *put(char *out, struct slice bytes)
{
    memcpy(out, bytes.data, bytes.length);
    return out + bytes.length;
}

static inline char *put_value(struct pass *pass, char *out, const struct cache_view *view)
{
    if (likely(view->value))
        return put(out, (struct slice){view->value, view->value_length});
    reply_borrow(pass->reply, pass->worker, view, out);
    return out;
}

/* A whole reply in the text protocols, unless the request said noreply. */
static inline void say_line(struct pass *pass, const struct request *request, struct slice line)
{
    if (!request->noreply)
        reply_commit(pass->reply, put(reply_end(pass->reply), line));
}
