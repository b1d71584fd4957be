/*
 * Holding TLS connections to the quota. A handshake takes several times the memory of an idle
 * connection, so it begins only once the client has spoken and there is room. The others wait in
 * their sockets. A connection that holds far more than is ordinary lasts only while there is room.
 */
#pragma once

#include "net/connection.h"

/* For WAIT_HANDSHAKE. Gives the connection its stream, or else starves or fails it. */
bool tls_admit(struct connection *connection);
/* After a turn. Fails the connection if it has grown past what can be granted. */
void tls_account(struct connection *connection);
/* Once its stream, if it had one, is closed. */
void tls_release(struct connection *connection);
