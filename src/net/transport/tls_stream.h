/* TLS on one connection. */
#pragma once

#include "net/stats.h"
#include "net/transport/io.h"
#include "net/transport/tls_context.h"

/* A stream takes less than this from its socket beyond what it has returned. */
#define TLS_BUFFERED_MAX (40 * KIB)

struct tls_stream;

/* NULL if memory is short. The handshake happens in the first reads. */
struct tls_stream *tls_stream_open(struct tls *tls, int descriptor, enum net_tls_verify verify);
/* Leaves the descriptor open. */
void tls_stream_close(struct tls_stream *stream);

bool tls_stream_is_established(const struct tls_stream *stream);
/* What OpenSSL has allocated for it, but for records that are half received or half sent. */
size_t tls_stream_memory(const struct tls_stream *stream);
/* Whether that, or its records' memory, has changed since the last call. */
bool tls_stream_take_change(struct tls_stream *stream);

/* As their namesakes in transport.h. */
struct io tls_read(struct tls_stream *stream, const struct iovec *spans, size_t count,
                   struct net_tally *tally);
struct io tls_write(struct tls_stream *stream, const struct iovec *spans, size_t count);
bool tls_has_buffered_input(const struct tls_stream *stream);
bool tls_must_write_to_read(const struct tls_stream *stream);
