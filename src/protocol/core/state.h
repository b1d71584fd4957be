/* What a session remembers between passes, and the limits on what it leaves in its input. */
#pragma once

#include "cache/hold.h"
#include "protocol/core/request.h"
#include "protocol/host.h"

/* A longer line ends the session, unless it is a get, which is then served key by key. */
#define SESSION_LINE_MAX (16 * KIB)
/* A longer value need not wait in the input: it becomes an upload. */
#define SESSION_VALUE_MAX (16 * KIB)
/* A session that needs input has left less than this unconsumed, unless it is a datagram's. */
#define SESSION_INPUT_MAX (SESSION_LINE_MAX + SESSION_VALUE_MAX + 2)

enum session_protocol {
    SESSION_NEGOTIATING, /* the first byte decides */
    SESSION_TEXT,        /* classic and meta commands */
    SESSION_BINARY,
};

enum session_state {
    SESSION_READY,      /* between requests, or waiting for the rest of a short one */
    SESSION_LISTING,    /* part of the way through the keys of a get */
    SESSION_ANSWERING,  /* part of the way through one of the host's commands */
    SESSION_OFFERING,   /* a large value waits to be admitted */
    SESSION_UPLOADING,  /* a large value is arriving in a draft */
    SESSION_SWALLOWING, /* skipping a refused value, or the rest of a bad line */
    SESSION_WATCHING,
    SESSION_CLOSED,
};

enum upload_verdict {
    UPLOAD_UNDECIDED,
    UPLOAD_ADMITTED,
    UPLOAD_ABORTED, /* and the client has yet to be told */
};

struct upload {
    enum upload_verdict verdict;
    size_t missing;          /* while OFFERING */
    struct cache_hold draft; /* while UPLOADING */
    struct request request;  /* with no pointer into the input */
};

#define SKIP_LINE UINT64_MAX

struct session {
    enum session_protocol protocol;
    enum session_state state;
    int descriptor; /* only to name the client in logs */
    bool datagram;
    bool failed;   /* once SESSION_CLOSED: the client broke the protocol, and did not just quit */
    void *watcher; /* the host's, once SESSION_WATCHING; the session never frees it */
    size_t shortfall; /* after NEEDS_INPUT: what a value that waits in the input lacks; else 0 */

    /* The rest is the protocols' own. */
    bool logged_in;
    bool sasl_continues;
    bool is_retry;           /* the next request has been tried, and logged, before */
    size_t lookups_reported; /* for that request: see cache_try_begin() */
    void *sasl_exchange;
    struct retrieval listing;      /* while LISTING */
    struct host_progress progress; /* while ANSWERING */
    uint64_t skip;                 /* while SWALLOWING: bytes, or SKIP_LINE */
    struct upload upload;
};

enum session_stop {
    SESSION_NEEDS_INPUT,
    SESSION_REPLY_FULL,   /* send the whole reply, then run again */
    SESSION_YIELDED,      /* let others have a turn, then run again, new input or not */
    SESSION_WANTS_UPLOAD, /* admit or abort it, now or later, then run again */
    SESSION_DEFERRED,     /* run again once what the flash tier waits for has come: cache/tier.h */
    SESSION_BECAME_WATCHER,
    SESSION_WANTS_CLOSE, /* after sending the reply */
};
