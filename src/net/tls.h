/* TLS through OpenSSL, which is not initialised before tls_open(). */
#pragma once

#include "net/io.h"
#include "net/tally.h"

/* ---- The server's certificates and settings. Any thread may use them. ---- */

struct tls;

/* NULL on failure, as in a build without TLS. */
struct tls *tls_open(const struct net_tls_config *config, struct net_error *error);
/* Reads the files again. Open streams keep what they began with. */
bool tls_reload(struct tls *tls, struct net_error *error);
/* Accepts NULL. */
void tls_close(struct tls *tls);

/* ---- One connection ---- */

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
