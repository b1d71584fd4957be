/* A connected socket, with or without TLS. */
#pragma once

#include "net/transport/ring.h"
#include "net/transport/tls_stream.h"

/*
 * How much of its large values a connection moves in one turn, while others wait. It is just under
 * three of TCP's largest segments. More adds to their latency, and less costs throughput.
 */
#define TRANSPORT_BYTES_MAX (191 * KIB)
#define TRANSPORT_SPANS_MAX 96

/* After a write, TCP expects a dialogue, and holds back its next ACK to go with the next write. */
enum transport_ack {
    ACK_PROMPT,
    ACK_DELAYED, /* there has been a write */
    ACK_OWED,    /* and a read since */
};

struct transport {
    int descriptor;
    int low_water; /* SO_RCVLOWAT, as last set */
    bool is_tcp;
    enum transport_ack ack;
    struct tls_stream *tls; /* or NULL */
};

static inline struct transport transport_of(int descriptor, bool is_tcp)
{
    return (struct transport){.descriptor = descriptor, .low_water = 1, .is_tcp = is_tcp};
}

/* False if memory is short. The handshake happens in the first reads. */
bool transport_begin_tls(struct transport *transport, struct tls *tls, enum net_tls_verify verify);
void transport_close(struct transport *transport);

/* Without TLS, each is one system call. What a write leaves must begin the next one. */
struct io transport_read(struct transport *transport, struct iovec *spans, size_t count,
                         struct net_tally *tally);
struct io transport_write(struct transport *transport, struct iovec *spans, size_t count);

/* The same for several sockets without TLS, and through the ring if that is not NULL. */
void transport_transfer_all(struct ring *ring, enum direction direction, struct transfer *transfers,
                            size_t count);
struct io transport_outcome(enum direction direction, const struct transfer *transfer);

static inline void transport_note_read(struct transport *transport)
{
    if (transport->ack == ACK_DELAYED)
        transport->ack = ACK_OWED;
}

static inline void transport_note_write(struct transport *transport)
{
    transport->ack = ACK_DELAYED;
}

/*
 * Says that what was read gets no reply for now. A client with Nagle's algorithm on would hold back
 * its next bytes for the 40 ms of a delayed ACK. Only the first such read after a write costs a
 * call.
 */
void transport_acknowledge(struct transport *transport);

/* After IO_ENDED: arranges for an error on the socket if the peer has gone, now or later. */
void transport_probe_peer(struct transport *transport);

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
