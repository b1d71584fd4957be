/* A non-blocking connection to a port on 127.0.0.1, plain or through TLS. */
#pragma once

#include <stdint.h>

#include "common/buffer.h"

struct channel {
    int fd;
    struct ssl_st *tls; /* NULL if plain */
};

/* What a process's TLS channels share. It accepts any certificate. */
struct ssl_ctx_st *tls_context_open(void);
void tls_context_close(struct ssl_ctx_st *context);

/* Blocks until connected and, given a context, until the handshake is done. */
void channel_open(struct channel *channel, uint16_t port, struct ssl_ctx_st *context);
void channel_close(struct channel *channel);

/* Sends and consumes some of `output`. Call it again, once the socket is writable, for more. */
void channel_send(struct channel *channel, struct buffer *output);
/* Appends some of what has arrived. The socket stays readable if there is more. */
void channel_receive(struct channel *channel, struct buffer *input);
