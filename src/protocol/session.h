/*
 * One client's conversation: bytes in, engine calls, bytes out. It knows no sockets.
 *
 * A session keeps no pointer to its input, its reply or its thread, so that a worker can share one
 * buffer of each kind among its clients, and a session can change workers between runs.
 *
 * A datagram is a whole input: give it a new session, run that until it needs input, and close it.
 */
#pragma once

#include "protocol/host.h"
#include "protocol/reply.h"
#include "protocol/request.h"

/* A longer line ends the session, unless it is a get, which is then served key by key. */
#define SESSION_LINE_MAX (16 * KIB)
/* A longer value need not wait in the input: it becomes an upload. */
#define SESSION_VALUE_MAX (16 * KIB)
/* A session that needs input has left less than this unconsumed. */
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
    void *sasl_exchange;
    struct retrieval listing;      /* while LISTING */
    struct host_progress progress; /* while ANSWERING */
    uint64_t skip;                 /* while SWALLOWING: bytes, or SKIP_LINE */
    struct upload upload;
};

void session_init(struct session *session, enum session_protocol protocol, int descriptor,
                  bool datagram);
/* Releases whatever it holds, in any state. Call outside a batch. */
void session_close(struct session *session, struct protocol_context *context);

enum session_stop {
    SESSION_NEEDS_INPUT,
    SESSION_REPLY_FULL,   /* send the whole reply, then run again */
    SESSION_YIELDED,      /* let others have a turn, then run again, new input or not */
    SESSION_WANTS_UPLOAD, /* admit or abort it, now or later, then run again */
    SESSION_BECAME_WATCHER,
    SESSION_WANTS_CLOSE, /* after sending the reply */
};

/*
 * Serves the requests at the front of `input`, in a cache batch of its own, and appends to `reply`.
 * Advances `input` past what it has consumed. The rest must begin the next run's input.
 */
enum session_stop session_run(struct session *session, struct protocol_context *context,
                              struct slice *input, struct reply *reply);

/* What is probably the key of the first request in `input`, to prefetch; or nothing. */
struct slice session_guess_key(const struct session *session, struct slice input);

/*
 * ---- Uploads ----
 *
 * A run stops with WANTS_UPLOAD at a request whose value is above SESSION_VALUE_MAX, within the
 * item size limit, and not wholly in the input. The request stays unconsumed, and each run stops
 * there again, until the upload is admitted or aborted or the input does hold all of it.
 * Call these outside a batch.
 */

/* While OFFERING or UPLOADING: the value's length. */
size_t session_upload_size(const struct session *session);
/* Likewise: the request's bytes that no run had seen and no advance had counted, terminator too. */
size_t session_upload_missing(const struct session *session);

/* The next run opens a draft and moves input into it, or refuses the value if it cannot. */
void session_upload_admit(struct session *session);
/* Frees the draft, if any. The next run says "out of memory"; the rest of the value is skipped. */
void session_upload_abort(struct session *session, struct protocol_context *context);

/*
 * While UPLOADING, and with no input left over, the value may be read straight into these spans.
 * There are none once only the terminator is missing: that comes as input. Advance, then run.
 */
size_t session_upload_spans(const struct session *session, const struct protocol_context *context,
                            struct iovec *spans, size_t capacity);
void session_upload_advance(struct session *session, struct protocol_context *context,
                            size_t length);
/* Says that the draft, if there is one, now waits for the client: see cache_hold_park(). */
void session_upload_park(struct session *session, struct protocol_context *context);
