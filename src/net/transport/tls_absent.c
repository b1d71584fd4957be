/* TLS in a build without OpenSSL. No stream can be opened, so none is ever used. */
#include "net/transport/tls_stream.h"

#if !HEARTH_TLS

#include <stdlib.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"

struct tls *tls_open(const struct net_tls_config *config, struct problem *error)
{
    problem_set_usage(error, "-Z: this build has no TLS");
    return NULL;
}

void tls_close(struct tls *tls)
{
}

bool tls_reload(struct tls *tls, struct problem *error)
{
    abort();
}

struct tls_stream *tls_stream_open(struct tls *tls, int descriptor, enum net_tls_verify verify)
{
    abort();
}

void tls_stream_close(struct tls_stream *stream)
{
    abort();
}

bool tls_stream_is_established(const struct tls_stream *stream)
{
    abort();
}

bool tls_stream_take_change(struct tls_stream *stream)
{
    abort();
}

size_t tls_stream_memory(const struct tls_stream *stream)
{
    abort();
}

struct io tls_read(struct tls_stream *stream, const struct iovec *spans, size_t count,
                   struct net_tally *tally)
{
    abort();
}

struct io tls_write(struct tls_stream *stream, const struct iovec *spans, size_t count)
{
    abort();
}

bool tls_has_buffered_input(const struct tls_stream *stream)
{
    abort();
}

bool tls_must_write_to_read(const struct tls_stream *stream)
{
    abort();
}

#endif
