/*
 * Admitting large values. Once admitted, a value takes its whole size in the cache however slowly
 * it comes, so the quota lets in only so many. The others wait in their sockets.
 */
#pragma once

#include "net/loop/loop.h"
#include "net/transport/transport.h"

struct upload_claim {
    size_t size; /* as admitted by the quota; else 0 */
};

/* These three are for a session that is offering an upload. */

/* Whether enough has come to show that the client means it. A bare header claims nothing. */
bool upload_has_begun(const struct session *session, const struct transport *transport);
/* Whether all the rest is in the socket. */
bool upload_has_arrived(const struct session *session, const struct transport *transport);
/* False if the quota has no room. */
bool upload_admit(struct upload_claim *claim, struct loop *loop, struct session *session);

/* Drops an upload, admitted or not. The session's next run tells the client so. */
void upload_abort(struct upload_claim *claim, struct loop *loop, struct session *session);
/* Returns the admitted size, if any, to the quota. */
void upload_release(struct upload_claim *claim, struct loop *loop);
