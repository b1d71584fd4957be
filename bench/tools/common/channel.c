#include "common/channel.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include "common/fail.h"

/* The most for one read or write, so that a huge value does not hold up other connections. */
#define TRANSFER_MAX (64 * KIB)
#define CONNECT_TIMEOUT_SECONDS 10

#if HEARTH_TLS

#include <openssl/err.h>
#include <openssl/ssl.h>

static _Noreturn void fail_tls(const char *action)
{
    const char *reason = ERR_reason_error_string(ERR_get_error());
    fail("cannot %s: %s", action, reason ? reason : "the connection was closed or timed out");
}

struct ssl_ctx_st *tls_context_open(void)
{
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    if (!context)
        fail_tls("set up TLS");
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    SSL_CTX_set_read_ahead(context, 1);
    return context;
}

void tls_context_close(struct ssl_ctx_st *context)
{
    SSL_CTX_free(context);
}

static void tls_start(struct channel *channel, SSL_CTX *context)
{
    channel->tls = SSL_new(context);
    if (!channel->tls || !SSL_set_fd(channel->tls, channel->fd) || SSL_connect(channel->tls) != 1)
        fail_tls("complete the TLS handshake");
}

static void tls_end(SSL *tls)
{
    SSL_shutdown(tls);
    SSL_free(tls);
}

static void tls_send(SSL *tls, struct buffer *output)
{
    while (buffer_length(output) > 0) {
        struct slice unsent = buffer_contents(output);
        size_t sent;
        if (!SSL_write_ex(tls, unsent.data, unsent.length, &sent)) {
            if (SSL_get_error(tls, 0) != SSL_ERROR_WANT_WRITE)
                fail_tls("send");
            return;
        }
        buffer_consume(output, sent);
    }
}

static void tls_receive(SSL *tls, struct buffer *input)
{
    /* What OpenSSL has read ahead would never make the socket readable. */
    do {
        char *room = buffer_reserve(input, TRANSFER_MAX);
        size_t received;
        if (!SSL_read_ex(tls, room, TRANSFER_MAX, &received)) {
            if (SSL_get_error(tls, 0) != SSL_ERROR_WANT_READ)
                fail_tls("receive");
            return;
        }
        buffer_commit(input, room + received);
    } while (SSL_has_pending(tls));
}

#else

struct ssl_ctx_st *tls_context_open(void)
{
    fail("this build has no TLS");
}

void tls_context_close(struct ssl_ctx_st *context)
{
    (void)context;
}

/* Without a context, no channel reaches these. */
#define tls_start(channel, context) ((void)0)
#define tls_end(tls) ((void)0)
#define tls_send(tls, output) ((void)0)
#define tls_receive(tls, input) ((void)0)

#endif

void channel_open(struct channel *channel, uint16_t port, struct ssl_ctx_st *context)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct timeval timeout = {.tv_sec = CONNECT_TIMEOUT_SECONDS};
    int on = 1;
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) != 0)
        fail_errno("open a socket");
    if (connect(fd, (struct sockaddr *)&address, sizeof(address)) != 0)
        fail("cannot connect to port %u: %s", port, strerror(errno));

    *channel = (struct channel){.fd = fd};
    if (context)
        tls_start(channel, context);
    if (fcntl(fd, F_SETFL, O_NONBLOCK) != 0)
        fail_errno("make a socket non-blocking");
}

void channel_close(struct channel *channel)
{
    if (channel->tls)
        tls_end(channel->tls);
    close(channel->fd);
}

static void plain_send(int fd, struct buffer *output)
{
    struct slice unsent = buffer_contents(output);
    ssize_t sent = send(fd, unsent.data, MIN(unsent.length, TRANSFER_MAX), 0);
    if (sent >= 0)
        buffer_consume(output, (size_t)sent);
    else if (errno != EAGAIN)
        fail_errno("send");
}

static void plain_receive(int fd, struct buffer *input)
{
    char *room = buffer_reserve(input, TRANSFER_MAX);
    ssize_t received = recv(fd, room, TRANSFER_MAX, 0);
    if (received > 0)
        buffer_commit(input, room + received);
    else if (received == 0)
        fail("the server closed a connection");
    else if (errno != EAGAIN)
        fail_errno("receive");
}

void channel_send(struct channel *channel, struct buffer *output)
{
    if (channel->tls)
        tls_send(channel->tls, output);
    else
        plain_send(channel->fd, output);
}

void channel_receive(struct channel *channel, struct buffer *input)
{
    if (channel->tls)
        tls_receive(channel->tls, input);
    else
        plain_receive(channel->fd, input);
}
