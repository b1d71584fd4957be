/*
 * A pass: one call of session_run(), as the parsers and the serving functions see it.
 *
 *     input   | served | batch: parsed, not yet served | not parsed |
 *                                                      ^ at         ^ end
 */
#pragma once

#include "protocol/core/state.h"
#include "protocol/reply.h"

/* Enough to keep the memory system busy, and few enough for the items to stay in the L1 cache. */
#define BATCH_MAX 64

/* The room that a request may count on: a value that is not lent, and the most that precedes it. */
#define REQUEST_REPLY_MAX (CACHE_INLINE_MAX + KIB)

struct pass {
    struct session *session;
    struct protocol_context *context;
    struct cache_worker *worker;
    struct reply *reply;
    const char *at; /* the first byte that has not been parsed */
    const char *end;
    size_t allowance;       /* requests left in this turn */
    struct cache_key guess; /* hashed already, or of length 0 */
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

/* Describes the request at pass->at, and moves past it. Parsers differ only in their protocol. */
typedef enum parsed request_parser(struct pass *pass, struct request *request);

static inline size_t pass_available(const struct pass *pass)
{
    return (size_t)(pass->end - pass->at);
}

static inline void pass_stop(struct pass *pass, enum session_stop stop)
{
    pass->stopped = true;
    pass->stop = stop;
}

/* Stops, and leaves this request and those after it in the input for the next pass. */
static inline void pass_stop_before(struct pass *pass, const struct request *request,
                                    enum session_stop stop)
{
    pass->at = request->start;
    pass_stop(pass, stop);
}

/* Ends the session of a client that has broken the protocol. Only while serving a barrier. */
static inline void pass_fail(struct pass *pass)
{
    pass->session->state = SESSION_CLOSED;
    pass->session->failed = true;
}

/* Only while serving a barrier. `length` may be SKIP_LINE. */
static inline void pass_swallow(struct pass *pass, uint64_t length)
{
    pass->session->state = length > 0 ? SESSION_SWALLOWING : SESSION_READY;
    pass->session->skip = length;
}

/* Does what a refusal asks for once its reply is written. */
static inline void pass_follow_refusal(struct pass *pass, const struct refusal *refusal)
{
    if (refusal->close)
        pass_fail(pass);
    else if (refusal->skip > 0)
        pass_swallow(pass, refusal->skip);
}

static inline void request_set_key(struct pass *pass, struct request *request, struct slice name)
{
    bool was_guessed = name.data == pass->guess.name.data && name.length == pass->guess.name.length;
    if (was_guessed)
        request->key = pass->guess;
    else
        cache_key_init(pass->worker, &request->key, name);
}

/* Looks up the request's key for a get, a gat or a touch. On a hit the caller ends `view`. */
static inline bool retrieve(struct pass *pass, const struct request *request,
                            struct cache_view *view)
{
    if (likely(!request->retrieval.touch))
        return cache_get(pass->worker, &request->key, CACHE_READ | CACHE_NO_CHANGE, view);
    unsigned access = CACHE_USE | CACHE_COUNT_TOUCH | (request->needs_value ? CACHE_WITH_VALUE : 0);
    if (!cache_get(pass->worker, &request->key, access, view))
        return false;
    cache_view_set_expiry(pass->worker, view, request->retrieval.expiry);
    return true;
}
