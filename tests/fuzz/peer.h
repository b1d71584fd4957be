/*
 * Stands in for the network layer. A smooth peer delivers each act whole and takes each reply at
 * once. A rough one cuts both at random, parks loans and drafts, and reads straight into uploads.
 */
#pragma once

#include "protocol/session.h"
#include "support/bytes.h"
#include "support/random.h"

struct peer {
    /* Set these, and zero the rest. */
    struct protocol_context *context;
    bool rough;
    bool aborts_uploads; /* now and then */
    uint64_t seed;

    struct session session;
    struct reply reply;
    void *reply_memory;
    char *input_memory;
    size_t input_size;
    struct slice unconsumed;
    struct bytes received;
};

void peer_open(struct peer *peer, enum session_protocol protocol, bool datagram);
/* What was received is left for the caller to free. */
void peer_close(struct peer *peer);

void peer_send(struct peer *peer, struct slice act);
/* A short request can ask for gigabytes, so a peer stops serving once it has received plenty. */
bool peer_gave_up(const struct peer *peer);
