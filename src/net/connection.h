/*
 * A client's stream, and what is kept for it between turns. For an idle one that is this struct.
 *
 * The listener makes it and posts it to a worker. From then on only that worker touches it, unless
 * it posts it to another. See turn.h for how it is served.
 */
#pragma once

#include "net/transport.h"
#include "net/worker.h"

/* What must happen before the session can run again. */
enum connection_wait {
    WAIT_INPUT,
    WAIT_TURN,      /* nothing: it has work left */
    WAIT_ADMISSION, /* its upload must be given memory, or arrive whole */
    WAIT_HANDSHAKE, /* its client must speak, and TLS must have room to begin */
    WAIT_LINES,     /* it is a watcher, and has sent all that there is */
    WAIT_CLOSE,     /* it never will: close once the backlog is sent */
};

struct connection {
    enum event_source source;
    enum connection_wait wait;
    struct worker *worker;
    struct link in_queue; /* `ready` or `yielded` */
    struct transport transport;
    uint32_t interest; /* the events that epoll reports */
    bool is_readable;
    bool has_failed;
    bool is_announced;
    bool reads_in_bulk; /* its last read was too large for a place in a group */

    /* Replies that the socket has not taken. While there are any, the session does not run. */
    bool is_blocked; /* the socket is full, as opposed to the turn being over */
    struct reply *backlog;
    struct buffer backlog_memory;

    struct buffer input;
    struct tls_claim tls_claim;
    size_t upload_size; /* as admitted by the quota; else 0 */

    /* See pressure.h. */
    bool reads_ahead;
    bool saw_end;       /* while reading ahead or watching */
    int64_t starved_ms; /* since when it has been refused memory to read into; else 0 */
    size_t unsent_mark; /* what the kernel held for the client when it was last seen to stall */

    struct load_share load;
    struct registry_entry entry;
    struct link in_holders;
    struct session session;
    struct link in_worker; /* `connections`, or a mailbox */
    struct link in_watchers;
};

_Static_assert(sizeof(struct connection) <= 768, "an idle connection costs under 1 KiB");

/* For the listener. NULL if memory is short; the descriptor is then still the caller's. */
struct connection *connection_new(struct net *net, const struct endpoint *endpoint, int descriptor,
                                  const union address *peer);
/* These three, and connection_settle(), may free the connection or give it away. */
void connection_adopt(struct connection *connection, struct worker *worker);
void connection_migrate(struct connection *connection, struct worker *to);
void connection_close(struct connection *connection, enum net_event_kind reason);

/* Ends a turn: arranges for whatever the connection now waits for, or closes it. */
void connection_settle(struct connection *connection);

/* Gives it a turn in the next round. */
void connection_schedule(struct connection *connection);
void connection_note_events(struct connection *connection, uint32_t events);

/* Joins the worker's watchers, once its session has become one. */
void connection_begin_watching(struct connection *connection);

/* The earliest moment at which `idle_timeout` could close it. */
int64_t connection_idle_deadline(const struct connection *connection);

static inline int64_t connection_active_ms(const struct connection *connection)
{
    return load_relaxed(&connection->entry.active_ms);
}

static inline void connection_note_progress(struct connection *connection)
{
    store_relaxed(&connection->entry.active_ms, connection->worker->now_ms);
}
