/*
 * A connection to a mock server, with no socket: it does for a session what the network layer
 * does, and aborts if the session breaks its contract. Each run's input is in a block of exactly
 * its size, so that a sanitizer sees any read beyond it.
 */
#pragma once

#include "protocol/session.h"
#include "support/bytes.h"
#include "support/mock_server.h"

struct mock_client {
    struct mock_server *server;
    struct session session;
    struct reply reply;
    void *reply_memory;
    struct bytes unconsumed;
    struct bytes received;  /* everything so far; a test may reset its length */
    bool uploads_wait;      /* set this to admit or abort them by hand */
    enum session_stop stop; /* of the last run */
    unsigned yields;
};

struct mock_client *mock_client_open(struct mock_server *server, enum session_protocol protocol,
                                     size_t reply_size);
void mock_client_close(struct mock_client *client);

/* Delivers one packet, which may be empty, and runs the session until it waits or closes. */
void mock_client_send(struct mock_client *client, struct slice packet);
