/* What the parsers and the serving functions share during one session_run(). */
#pragma once

#include "protocol/session.h"

/* Enough to keep the memory system busy, and few enough for the items to stay in the L1 cache. */
#define BATCH_MAX 64

/* The room that a request may count on: a value that is not lent, and the most that precedes it. */
#define REQUEST_REPLY_MAX (CACHE_INLINE_MAX + KIB)

struct run {
    struct session *session;
    struct protocol_context *context;
    struct cache_worker *worker;
    struct reply *reply;
    const char *at; /* the first byte that has not been parsed */
    const char *end;
    size_t allowance; /* requests left in this turn */
    bool stopped;
    enum session_stop stop;

    struct request batch[BATCH_MAX];
    char decoded_keys[BATCH_MAX][CACHE_KEY_MAX]; /* for those of `batch` that came in base64 */
};

enum parsed {
    PARSED_NOTHING, /* more input is needed */
    PARSED_REQUEST,
    PARSED_BARRIER, /* a request that must be served before what follows it can be parsed */
};

/* Describes the request at run->at, and moves past it. Parsers differ only in their protocol. */
typedef enum parsed request_parser(struct run *run, struct request *request);

static inline size_t run_available(const struct run *run)
{
    return (size_t)(run->end - run->at);
}

static inline void run_stop(struct run *run, enum session_stop stop)
{
    run->stopped = true;
    run->stop = stop;
}

/* Stops, and leaves this request and those after it in the input for the next run. */
static inline void run_stop_before(struct run *run, const struct request *request,
                                   enum session_stop stop)
{
    run->at = request->start;
    run_stop(run, stop);
}

/* Ends the session of a client that has broken the protocol. Only while serving a barrier. */
static inline void run_fail(struct run *run)
{
    run->session->state = SESSION_CLOSED;
    run->session->failed = true;
}

/* Only while serving a barrier. `length` may be SKIP_LINE. */
static inline void run_swallow(struct run *run, uint64_t length)
{
    run->session->state = length > 0 ? SESSION_SWALLOWING : SESSION_READY;
    run->session->skip = length;
}

static inline void request_set_key(struct run *run, struct request *request, struct slice name)
{
    request->key = cache_key_of(run->worker, name);
}

/* ---- Writing a reply: each of these returns the end of what it wrote ---- */

static inline char *put(char *out, struct slice bytes)
{
    memcpy(out, bytes.data, bytes.length);
    return out + bytes.length;
}

static inline char *put_value(struct run *run, char *out, const struct cache_view *view)
{
    if (likely(view->value))
        return put(out, (struct slice){view->value, view->value_length});
    reply_borrow(run->reply, run->worker, view, out);
    return out;
}

/* Looks up the request's key for a get, a gat or a touch. On a hit the caller ends `view`. */
static inline bool retrieve(struct run *run, const struct request *request, struct cache_view *view)
{
    if (likely(!request->retrieval.touch))
        return cache_get(run->worker, &request->key, CACHE_READ, view);
    if (!cache_get(run->worker, &request->key, CACHE_USE | CACHE_COUNT_TOUCH, view))
        return false;
    cache_view_set_expiry(run->worker, view, request->retrieval.expiry);
    return true;
}
