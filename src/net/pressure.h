/*
 * What is done about connections that tie up memory, from the mildest step to the last:
 *
 *  1. One whose replies are not taken is neither run nor read, so TCP pushes back on its client.
 *  2. If that lasts, the client may be unable to read until it has finished writing. So once its
 *     socket is full, its requests are read ahead into a buffer. So is an upload not yet admitted.
 *  3. One that is refused such a buffer is starved. It demands memory of every worker, and they
 *     take it from connections that stalled before it did and have stayed so for two seconds.
 *     So is one whose TLS handshake has no room to begin, and stalled handshakes give way to it.
 *  4. Bytes that are already read or answered cannot wait. If the quota has no room for them, the
 *     worker closes its longest stalled connections at once.
 */
#pragma once

#include "net/connection.h"

void pressure_track_holder(struct connection *connection);

/* Notes, at the end of a turn, what the connection holds and waits for. */
static inline void pressure_track(struct connection *connection)
{
    if (unlikely(connection->input.data || connection->backlog ||
                 connection->session.state == SESSION_UPLOADING || connection->starved_ms ||
                 connection->tls_claim.handshakes || link_is_listed(&connection->in_holders)))
        pressure_track_holder(connection);
}

/* Steps 2 and 3, when they are due. */
void pressure_review(struct worker *worker);
/* The other side of step 3. */
void pressure_reclaim(struct worker *worker, enum quota_share share, struct demand demand);

/* Step 4, for one of the connection's buffers. Fails the connection if the system has no memory. */
bool pressure_reserve(struct connection *connection, struct buffer *buffer, size_t length);
/* Step 4, for the values in a new backlog. */
void pressure_limit_loans(struct connection *connection);
