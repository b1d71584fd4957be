/*
 * Admitting large values. Once admitted, a value takes its whole size in the cache however slowly
 * it comes, so the quota lets in only so many. The others wait in their sockets.
 */
#pragma once

#include "net/connection.h"

/* These three are for a session that is offering an upload. */

/* Whether enough has come to show that the client means it. A bare header claims nothing. */
bool upload_has_begun(const struct connection *connection);
/* Whether all the rest is in the socket. */
bool upload_has_arrived(const struct connection *connection);
/* False if the quota has no room. */
bool upload_admit(struct connection *connection);

/* Drops an upload, admitted or not. The client is told so, and stays connected. */
void upload_abort(struct connection *connection);
/* Returns the admitted size, if any, to the quota. */
void upload_release(struct connection *connection);
