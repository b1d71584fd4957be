/*
 * Holding TLS connections to the quota. A handshake takes several times the memory of an idle
 * connection, so it begins only once the client has spoken and there is room. The others wait in
 * their sockets. A connection that holds far more than is ordinary lasts only while there is room.
 */
#pragma once

#include "net/loop/loop.h"
#include "net/transport/tls_stream.h"

/* False if the handshake must wait. */
bool tls_admit(struct tls_claim *claim, struct loop *loop);
/* After a turn. False if the stream has grown past what can be granted. */
bool tls_account(struct tls_claim *claim, struct loop *loop, struct tls_stream *stream);
/* Once the stream, if there was one, is closed. */
void tls_release(struct tls_claim *claim, struct loop *loop);
