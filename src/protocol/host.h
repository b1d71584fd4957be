/*
 * What the protocols need from the server around them: settings, logins, and the commands that
 * are about the server rather than about items. See answer.h for how those commands reply.
 */
#pragma once

#include "base/counter.h"
#include "base/stopwatch.h"
#include "cache/admin.h"

struct host;
struct reply;
struct session;

/* Counted per thread. */
#define PROTOCOL_COUNTERS(X)                           \
    X(cmd_meta, "Meta debug commands")                 \
    X(auth_cmds, "Logins, whether accepted or denied") \
    X(auth_errors, "Logins denied")

struct protocol_counters {
#define X(name, help) counter name;
    PROTOCOL_COUNTERS(X)
#undef X
};

/* What one thread brings to the sessions that it runs. Zero it, then set the first two fields. */
struct protocol_context {
    const struct host *host;
    struct cache_worker *worker;
    const struct session *session; /* the one being run, for the cache's observer; else NULL */
    struct protocol_counters counters;
    struct stopwatch stopwatch; /* of passes */
};

/* ---- The host's commands ---- */

#define HOST_WORDS_MAX 24

/* How far a long command has got. It starts as zeros and owns nothing: a client may leave. */
struct host_progress {
    uint64_t step; /* calls so far; the session counts them */
    uint64_t position;
    uint64_t count;
    struct cache_cursor cursor;
};

/* One step of a command. It runs inside a batch of context->worker, with no view open. */
struct host_call {
    struct protocol_context *context;
    /* The same in every step. A binary stat request is "stats" and the words of its key. */
    struct slice words[HOST_WORDS_MAX];
    size_t word_count; /* at least 1; words past the limit are dropped */
    struct host_progress *progress;
    bool binary;
    bool datagram;
    bool silent;   /* drop what is written: see answer_take_noreply() */
    void *watcher; /* set by the host, with HOST_WATCH */

    /* For answer.h. */
    struct reply *reply;
    uint32_t opaque;
};

enum host_outcome {
    HOST_DONE,
    HOST_AGAIN,   /* call again, once other clients have had a turn and the reply has room */
    HOST_UNKNOWN, /* nothing was written: the session sends its protocol's error */
    HOST_CLOSE,   /* close the connection after the reply */
    HOST_WATCH,   /* the connection now only receives the watcher's lines */
};

/* ---- Logins ---- */

enum host_login {
    HOST_LOGIN_NONE,
    HOST_LOGIN_PASSWORD, /* -Y: only a text client can log in */
    HOST_LOGIN_SASL,     /* -S: only a binary client can log in */
};

enum host_sasl_status {
    HOST_SASL_ACCEPTED,
    HOST_SASL_CONTINUE,
    HOST_SASL_DENIED,
};

/* The longest mechanism list or challenge that can be sent. A longer one denies the login. */
#define HOST_SASL_OUTPUT_MAX 4096

/*
 * `exchange` is the session's own slot, NULL at first; whatever is left there goes to end().
 * Output stays valid until the next call with the same slot.
 */
struct host_sasl {
    /* Names separated by spaces. False on failure. */
    bool (*mechanisms)(void *owner, void **exchange, struct slice *output);
    enum host_sasl_status (*start)(void *owner, void **exchange, struct slice mechanism,
                                   struct slice input, struct slice *output);
    /* Only after start() or step() has said CONTINUE. */
    enum host_sasl_status (*step)(void *owner, void **exchange, struct slice input,
                                  struct slice *output);
    void (*end)(void *owner, void *exchange);
};

/* Constant while sessions run. Every worker calls these functions, at the same time. */
struct host {
    void *owner;
    bool flush_disabled;        /* -F */
    bool keys_hidden;           /* -X: requests stay out of the log */
    bool has_flash;             /* so the cache may defer a request */
    unsigned requests_per_turn; /* -R: a session yields after so many; 0 is no limit */

    /* Is offered each text line that no protocol knows, and each binary stat request. */
    enum host_outcome (*command)(void *owner, struct host_call *call);

    enum host_login login;
    bool (*check_password)(void *owner, struct slice user, struct slice password);
    struct host_sasl sasl;
};

/* What `version` and the stat of that name say: the release of memcached that is matched. */
#define PROTOCOL_VERSION "1.6.45"
