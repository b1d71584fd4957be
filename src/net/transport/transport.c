/* The system calls on a client's socket. */
#include "net/transport/transport.h"

#include <errno.h>
#include <limits.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/portable.h"

#define PROBE_INTERVAL_SECONDS 10

bool transport_begin_tls(struct transport *transport, struct tls *tls, enum net_tls_verify verify)
{
    transport->tls = tls_stream_open(tls, transport->descriptor, verify);
    return transport->tls != NULL;
}

void transport_close(struct transport *transport)
{
    if (transport->tls)
        tls_stream_close(transport->tls);
    close(transport->descriptor);
}

/* recv() and send() are the cheapest calls: they skip the file layer and copy no vector. */
static void transfer_one(enum direction direction, struct transfer *transfer)
{
    int descriptor = transfer->descriptor;
    const struct iovec *span = transfer->spans;
    struct msghdr message = message_of(transfer->spans, transfer->count);
    ssize_t length;
    if (direction == READING)
        length = transfer->count == 1 ? recv(descriptor, span->iov_base, span->iov_len, 0)
                                      : recvmsg(descriptor, &message, 0);
    else
        length = transfer->count == 1
                     ? send(descriptor, span->iov_base, span->iov_len, MSG_NOSIGNAL)
                     : sendmsg(descriptor, &message, MSG_NOSIGNAL);
    transfer->result = length < 0 ? -errno : length;
}

struct io transport_outcome(enum direction direction, const struct transfer *transfer)
{
    ssize_t result = transfer->result;
    if (result < 0)
        return (struct io){0, result == -EAGAIN || result == -EINTR ? IO_BLOCKED : IO_FAILED};
    if (direction == READING)
        return (struct io){(size_t)result, result > 0 ? IO_DONE : IO_ENDED};
    bool is_whole = (size_t)result == spans_length(transfer->spans, transfer->count);
    return (struct io){(size_t)result, is_whole ? IO_DONE : IO_BLOCKED};
}

static struct io transfer_alone(enum direction direction, struct transfer transfer)
{
    transfer_one(direction, &transfer);
    return transport_outcome(direction, &transfer);
}

struct io transport_read(struct transport *transport, struct iovec *spans, size_t count,
                         struct net_tally *tally)
{
    if (!transport->tls)
        return transfer_alone(READING, (struct transfer){transport->descriptor, spans, count, 0});
    /* A handshake writes for itself. */
    if (!tls_stream_is_established(transport->tls))
        transport_note_write(transport);
    return tls_read(transport->tls, spans, count, tally);
}

struct io transport_write(struct transport *transport, struct iovec *spans, size_t count)
{
    if (transport->tls)
        return tls_write(transport->tls, spans, count);
    return transfer_alone(WRITING, (struct transfer){transport->descriptor, spans, count, 0});
}

void transport_transfer_all(struct ring *ring, enum direction direction, struct transfer *transfers,
                            size_t count)
{
    size_t done = ring && count > 1 ? ring_transfer(ring, direction, transfers, count) : 0;
    for (; done < count; done++)
        transfer_one(direction, &transfers[done]);
}

/* For options whose failure costs only time. */
static void hint_tcp(const struct transport *transport, int option, int value)
{
    if (transport->is_tcp)
        setsockopt(transport->descriptor, IPPROTO_TCP, option, &value, sizeof value);
}

void transport_acknowledge(struct transport *transport)
{
    if (likely(transport->ack != ACK_OWED))
        return;
    transport->ack = ACK_PROMPT;
    hint_tcp(transport, TCP_QUICKACK, 1);
}

/*
 * TCP's close and half-close look alike until the peer is sent something. It resets the connection
 * if it has closed, and otherwise leaves a byte of urgent data out of what its reader gets.
 */
void transport_probe_peer(struct transport *transport)
{
    if (transport->is_tcp)
        send(transport->descriptor, "\n", 1, MSG_OOB | MSG_NOSIGNAL);
    hint_tcp(transport, TCP_KEEPIDLE, PROBE_INTERVAL_SECONDS);
    hint_tcp(transport, TCP_KEEPINTVL, PROBE_INTERVAL_SECONDS);
}

bool transport_await(struct transport *transport, size_t bytes)
{
    if (transport->tls)
        bytes -= MIN(bytes, TLS_BUFFERED_MAX);
    int low_water = (int)MIN(MAX(bytes, 1), INT_MAX);
    if (low_water == transport->low_water)
        return true;
    if (setsockopt(transport->descriptor, SOL_SOCKET, SO_RCVLOWAT, &low_water, sizeof low_water))
        return low_water > transport->low_water;
    /* TCP tells the peer of its new room only on a read. */
    if (low_water > transport->low_water)
        recv(transport->descriptor, &(char){0}, 1, MSG_PEEK);
    transport->low_water = low_water;
    return true;
}

/* A small type suits both glibc and musl, which disagree on that of a request. */
static size_t queue_length(const struct transport *transport, uint16_t request)
{
    int length = 0;
    return ioctl(transport->descriptor, request, &length) == 0 ? (size_t)MAX(length, 0) : 0;
}

size_t transport_unread(const struct transport *transport)
{
    /* Ciphertext promises nothing. */
    return transport->tls ? 0 : queue_length(transport, FIONREAD);
}

size_t transport_unsent(const struct transport *transport)
{
    return queue_length(transport, SIOCOUTQ);
}
