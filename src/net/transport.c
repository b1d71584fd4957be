#include "net/transport.h"

#include <errno.h>
#include <limits.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

void transport_close(struct transport *transport)
{
    if (transport->tls)
        tls_stream_close(transport->tls);
    close(transport->descriptor);
}

static struct io failure(void)
{
    return (struct io){0, errno == EAGAIN || errno == EINTR ? IO_BLOCKED : IO_FAILED};
}

/* recv() and send() are the cheapest calls: they skip the file layer and copy no vector. */

struct io transport_read(struct transport *transport, struct iovec *spans, size_t count,
                         struct net_tally *tally)
{
    if (transport->tls)
        return tls_read(transport->tls, spans, count, tally);
    int descriptor = transport->descriptor;
    ssize_t length =
        count == 1
            ? recv(descriptor, spans->iov_base, spans->iov_len, 0)
            : recvmsg(descriptor, &(struct msghdr){.msg_iov = spans, .msg_iovlen = count}, 0);
    if (length < 0)
        return failure();
    return (struct io){(size_t)length, length > 0 ? IO_DONE : IO_ENDED};
}

struct io transport_write(struct transport *transport, struct iovec *spans, size_t count)
{
    if (transport->tls)
        return tls_write(transport->tls, spans, count);
    int descriptor = transport->descriptor;
    ssize_t length =
        count == 1 ? send(descriptor, spans->iov_base, spans->iov_len, MSG_NOSIGNAL)
                   : sendmsg(descriptor, &(struct msghdr){.msg_iov = spans, .msg_iovlen = count},
                             MSG_NOSIGNAL);
    if (length < 0)
        return failure();
    bool is_whole = (size_t)length == spans_length(spans, count);
    return (struct io){(size_t)length, is_whole ? IO_DONE : IO_BLOCKED};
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

static size_t queue_length(const struct transport *transport, unsigned long request)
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
