/* A connected socket, with or without TLS. */
#pragma once

#include "net/ring.h"
#include "net/tls.h"

/* How much of its large values a connection moves in one turn, while others wait. */
#define TRANSPORT_BYTES_MAX (320 * KIB)
#define TRANSPORT_SPANS_MAX 96

struct transport {
    int descriptor;
    int low_water;          /* SO_RCVLOWAT, as last set */
    struct tls_stream *tls; /* or NULL */
};

static inline struct transport transport_of(int descriptor)
{
    return (struct transport){.descriptor = descriptor, .low_water = 1};
}

void transport_close(struct transport *transport);

/* Without TLS, each is one system call. What a write leaves must begin the next one. */
struct io transport_read(struct transport *transport, struct iovec *spans, size_t count,
                         struct net_tally *tally);
struct io transport_write(struct transport *transport, struct iovec *spans, size_t count);

/* The same for several sockets without TLS, and through the ring if that is not NULL. */
void transport_run_all(struct ring *ring, enum direction direction, struct transfer *transfers,
                       size_t count);
struct io transport_outcome(enum direction direction, const struct transfer *transfer);

/* Whether a read would find bytes of which epoll knows nothing. */
static inline bool transport_has_buffered_input(const struct transport *transport)
{
    return transport->tls && tls_has_buffered_input(transport->tls);
}

static inline bool transport_must_write_to_read(const struct transport *transport)
{
    return transport->tls && tls_must_write_to_read(transport->tls);
}

/*
 * Asks TCP to make room for `bytes`, and to report input only once they have come or it can take
 * no more. Unix sockets report it at once regardless. False if that request cannot be undone.
 */
bool transport_await(struct transport *transport, size_t bytes);

/* Bytes that reads are certain to return now. */
size_t transport_unread(const struct transport *transport);
/* Bytes that the kernel still holds for the peer. */
size_t transport_unsent(const struct transport *transport);
