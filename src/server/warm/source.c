/* Connecting to a source, and moving bytes to and from it without ever being stuck. */
#include "server/warm/source.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <time.h>
#include <unistd.h>

/* A dump's row for the longest key, all of it escaped, is under 1 KiB. */
#define PROGRESS_BYTES 4096
#define LINE_LENGTH_MAX (4 * KIB)
#define GATHER_NS 200000

#define lost(failure, ...) failed(failure, EX_UNAVAILABLE, __VA_ARGS__)

void source_init(struct source *source, const struct clock *clock)
{
    *source = (struct source){.clock = clock, .has_progressed = true};
    source->input.data = source->received;
}

static void drop_socket(struct source *source, size_t index)
{
    close(source->sockets[index].fd);
    source->sockets[index] = source->sockets[--source->socket_count];
}

void source_close(struct source *source)
{
    tls_client_close(source->tls);
    source->tls = NULL;
    while (source->socket_count > 0)
        drop_socket(source, 0);
}

/* ---- Connecting ---- */

void source_adopt(struct source *source, int socket)
{
    source->sockets[source->socket_count++] = (struct pollfd){.fd = socket, .events = POLLOUT};
}

/* Returns 0, or the error. */
static int dial_address(struct source *source, const struct addrinfo *address)
{
    int descriptor = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return errno;
    setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (connect(descriptor, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS) {
        int error = errno;
        close(descriptor);
        return error;
    }
    source_adopt(source, descriptor);
    return 0;
}

bool source_dial(struct source *source, const char *host, const char *port, struct failure *failure)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found;
    int error = getaddrinfo(host, port, &hints, &found);
    if (error != 0)
        return lost(failure, "cannot find its address: %s", gai_strerror(error));
    for (const struct addrinfo *address = found;
         address && source->socket_count < SOURCE_ADDRESSES_MAX; address = address->ai_next)
        error = dial_address(source, address);
    freeaddrinfo(found);
    return source->socket_count > 0 || lost(failure, "cannot connect: %s", strerror(error));
}

/* Keeps the first socket to connect. */
static bool await_connection(struct source *source, struct failure *failure)
{
    if (poll(source->sockets, source->socket_count, SOURCE_NAP_MS) <= 0)
        return true;
    size_t index = 0;
    while (!source->sockets[index].revents)
        index++;
    struct pollfd ready = source->sockets[index];
    int error;
    if (getsockopt(ready.fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error}) != 0)
        error = errno;
    if (error != 0) {
        drop_socket(source, index);
        return source->socket_count > 0 || lost(failure, "cannot connect: %s", strerror(error));
    }

    while (source->socket_count > 1)
        drop_socket(source, source->sockets[0].fd == ready.fd);
    source->connected = true;
    return !source->tls || tls_client_attach(source->tls, ready.fd) ||
           lost(failure, "out of memory");
}

/* ---- Bytes. These return what tls_client_read() does. ---- */

static ssize_t conclude(const struct source *source, ssize_t result, int awaited, int *events,
                        struct failure *failure)
{
    if (result > 0)
        return result;
    if (result < 0 && (errno == EAGAIN || errno == EINTR)) {
        *events |= awaited;
        return 0;
    }
    if (result < 0 && errno != ECONNRESET && errno != EPIPE)
        failure_set(failure, EX_UNAVAILABLE, "the connection failed: %m");
    else
        failure_set(failure, EX_UNAVAILABLE, "it closed the connection%s",
                    source->has_spoken ? ""
                                       : " at once; it must speak the text protocol, and for TLS "
                                         "its address must start with tls:");
    return -1;
}

static ssize_t write_some(struct source *source, int *events, struct failure *failure)
{
    if (source->tls)
        return tls_client_write(source->tls, source->to_send, source->unsent, events, failure);
    ssize_t result = send(source->sockets[0].fd, source->to_send, source->unsent, MSG_NOSIGNAL);
    return conclude(source, result, POLLOUT, events, failure);
}

static ssize_t read_some(struct source *source, int *events, struct failure *failure)
{
    char *out = source->received + source->input.length;
    size_t room = sizeof source->received - source->input.length;
    if (source->tls)
        return tls_client_read(source->tls, out, room, events, failure);
    return conclude(source, recv(source->sockets[0].fd, out, room, 0), POLLIN, events, failure);
}

/*
 * memcached replies in small packets. Waking for each would cost both ends more than the items do,
 * so a few are left to gather first.
 */
static void await_bytes(const struct source *source, int events)
{
    nanosleep(&(struct timespec){.tv_nsec = GATHER_NS}, NULL);
    poll(&(struct pollfd){source->sockets[0].fd, (short)events, 0}, 1, SOURCE_NAP_MS);
}

static bool move_bytes(struct source *source, struct failure *failure)
{
    int events = 0;
    ssize_t sent = source->unsent > 0 ? write_some(source, &events, failure) : 0;
    if (sent < 0)
        return false;
    source->unsent -= (size_t)sent;
    memmove(source->to_send, source->to_send + sent, source->unsent);

    source->input.data = memmove(source->received, source->input.data, source->input.length);
    ssize_t received = read_some(source, &events, failure);
    if (received < 0)
        return false;
    source->input.length += (size_t)received;
    source->has_spoken |= received > 0;

    if (sent == 0 && received == 0)
        await_bytes(source, events);
    return true;
}

/* ---- Interface ---- */

void source_send(struct source *source, struct slice bytes)
{
    assert(source_can_send(source, bytes.length));
    copy_bytes(source->to_send + source->unsent, bytes);
    source->unsent += bytes.length;
}

bool source_exchange(struct source *source, struct failure *failure)
{
    /* Only a line, or a good part of a value, is progress: a trickle does not hold the copy. */
    int64_t now_ms = source->clock->steady_ms(source->clock);
    if (source->has_progressed) {
        source->deadline_ms = now_ms + SOURCE_PATIENCE_SECONDS * INT64_C(1000);
        source->taken = 0;
    }
    source->has_progressed = false;
    if (now_ms > source->deadline_ms)
        return lost(failure, "%s for %d s", source->connected ? "no answer" : "no connection",
                    SOURCE_PATIENCE_SECONDS);
    return source->connected ? move_bytes(source, failure) : await_connection(source, failure);
}

struct slice source_take(struct source *source, size_t length)
{
    source->taken += length;
    source->has_progressed |= source->taken >= PROGRESS_BYTES;
    return slice_take(&source->input, length);
}

bool source_take_line(struct source *source, struct slice *line)
{
    size_t reach = MIN(source->input.length, LINE_LENGTH_MAX);
    const char *newline = memchr(source->input.data, '\n', reach);
    if (!newline && reach < LINE_LENGTH_MAX)
        return false;
    *line = source_take(source, newline ? (size_t)(newline - source->input.data) : reach);
    source_take(source, newline != NULL);
    source->has_progressed = true;
    line->length -= line->length > 0 && line->data[line->length - 1] == '\r';
    return true;
}
