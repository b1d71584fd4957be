/*
 * A worker's connections that tie up memory, or wait for it. What is done about them goes by steps:
 *
 *  1. One whose replies are not taken is neither run nor read, so TCP pushes back on its client.
 *  2. If that lasts, the client may be unable to read until it has finished writing. So once its
 *     socket is full, its requests are read ahead into a buffer. So is an upload not yet admitted.
 *  3. One that is refused such a buffer is starved. It demands memory of every worker, and they
 *     take it from connections that stalled before it did and have stayed so for two seconds.
 *     So is one whose TLS handshake has no room to begin, and stalled handshakes give way to it.
 *  4. Bytes that are already read or answered cannot wait. If the quota has no room for them, the
 *     worker closes its longest stalled connections at once.
 *
 * review.h takes steps 2 and 3, and reclaim.h does the taking back in steps 3 and 4.
 */
#pragma once

#include "net/connection/connection.h"

#define HOLDERS_REVIEW_INTERVAL_MS 25

struct holders {
    struct list list;  /* the longest stalled first */
    int64_t review_ms; /* when to look at them again */
};

void holders_init(struct holders *holders);

void holders_update(struct holders *holders, struct connection *connection);

static inline bool holders_should_list(const struct connection *connection)
{
    return connection->input.data || backlog_exists(&connection->backlog) ||
           connection->session.state == SESSION_UPLOADING || connection->tls.handshakes ||
           (connection->wait == WAIT_HANDSHAKE && stall_is_starved(&connection->stall));
}

/* Notes, at the end of a turn, what the connection holds and waits for. May fail it. */
static inline void holders_track(struct holders *holders, struct connection *connection)
{
    if (unlikely(holders_should_list(connection) || list_node_is_listed(&connection->in_holders)))
        holders_update(holders, connection);
}

/* What closing the connection would give back to that share. */
size_t holder_bytes(const struct connection *connection, enum quota_share share);
bool holder_may_begin_reading_ahead(const struct connection *connection);
/* Whether its client has read some more, though too little for epoll to say. Notes the progress. */
bool holder_is_still_reading(struct connection *connection);

void holders_review_soon(struct holders *holders, int64_t now_ms);
/* True if a review is due. No other is then, until one is asked for. */
bool holders_begin_review(struct holders *holders, int64_t now_ms);
