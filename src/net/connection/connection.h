/*
 * A client's stream, and what is kept for it between turns. For an idle one that is this struct.
 *
 * The listener makes it and posts it to a worker. From then on only that worker touches it, unless
 * it posts it to another. See wait.h for the time between turns, and serve/turn.h for a turn.
 */
#pragma once

#include "net/connection/backlog.h"
#include "net/connection/disk_claim.h"
#include "net/connection/stall.h"
#include "net/connection/tls_admission.h"
#include "net/connection/upload.h"

/* What must happen before the session can run again. */
enum connection_wait {
    WAIT_INPUT,
    WAIT_TURN,      /* nothing: it has work left */
    WAIT_ADMISSION, /* its upload must be given memory, or arrive whole */
    WAIT_DISK,      /* values must be read from flash, or leave memory for it */
    WAIT_HANDSHAKE, /* its client must speak, and TLS must have room to begin */
    WAIT_LINES,     /* it is a watcher, and has sent all that there is */
    WAIT_CLOSE,     /* it never will: close once the backlog is sent */
};

struct connection {
    enum event_source source;
    enum connection_wait wait;
    struct loop *loop; /* NULL while it is in a mailbox */
    struct list_node in_queue;
    struct transport transport;
    uint32_t interest; /* the events that epoll reports */
    bool is_readable;
    bool is_blocked; /* the socket is full, as opposed to the turn being over */
    bool has_failed; /* close it when its turn ends */
    bool is_announced;
    bool reads_in_bulk; /* its last read was too large for a place in a group */
    bool saw_end;       /* of its input, while reading ahead or watching */

    struct backlog backlog; /* while there is one, the session does not run */
    struct buffer input;    /* what the session has yet to consume */
    struct upload_claim upload;
    struct tls_claim tls;
    struct disk_claim disk;
    struct stall stall;

    struct load_share load;
    struct registry_entry entry;
    struct list_node in_holders;
    struct session session;
    struct list_node in_worker; /* its list of connections, or its mailbox */
    struct list_node in_watchers;
};

_Static_assert(sizeof(struct connection) <= 768, "an idle connection costs under 1 KiB");

#define CONNECTION_AT(node, field) LIST_MEMBER(node, struct connection, field)

/* Takes a slot. NULL if memory is short; the descriptor is then still the caller's. */
struct connection *connection_new(struct shared *shared, const struct endpoint *endpoint,
                                  int descriptor, const union address *peer);
/* Gives it to the calling worker's loop, or fails it. */
void connection_attach(struct connection *connection, struct loop *loop);
/* Posts it to another worker, if epoll lets it go. See connection_can_migrate(). */
void connection_migrate(struct connection *connection, struct peer *to);
/* Takes it out of every list, and frees it. */
void connection_close(struct connection *connection, enum net_event_kind reason);

static inline bool connection_is_watcher(const struct connection *connection)
{
    return connection->session.state == SESSION_WATCHING;
}

/* What it has asked of the flash tier belongs to its worker's loop. */
static inline bool connection_can_migrate(const struct connection *connection)
{
    return !connection_is_watcher(connection) && !connection->disk.batch &&
           !list_node_is_listed(&connection->disk.in_waiting);
}

static inline int64_t connection_active_ms(const struct connection *connection)
{
    return load_relaxed(&connection->entry.active_ms);
}

static inline void connection_note_progress(struct connection *connection)
{
    store_relaxed(&connection->entry.active_ms, connection->loop->now_ms);
}
