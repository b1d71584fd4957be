/*
 * The one connection to the node that is copied from, with a buffer for each direction.
 *
 * Nothing here blocks for longer than SOURCE_NAP_MS, but for looking up the host's name.
 */
#pragma once

#include <poll.h>

#include "base/clock.h"
#include "base/slice.h"
#include "server/warm/tls_client.h"

#define SOURCE_NAP_MS 100
/* A source is given up once it has sent nothing of use for so long. */
#define SOURCE_PATIENCE_SECONDS 10
#define SOURCE_ADDRESSES_MAX 4

struct source {
    const struct clock *clock;
    struct tls_client *tls; /* NULL, or set before the first exchange; it closes with the source */
    /* One for each of the host's addresses, until one of them connects. */
    struct pollfd sockets[SOURCE_ADDRESSES_MAX];
    size_t socket_count;
    bool connected;
    bool has_spoken;
    bool has_progressed; /* since the deadline was set */
    size_t taken;        /* likewise, in bytes */
    int64_t deadline_ms;

    struct slice input; /* in `received`, and not yet consumed */
    size_t unsent;
    char received[64 * KIB];
    char to_send[16 * KIB];
};

void source_init(struct source *source, const struct clock *clock);
/* May be called again. */
void source_close(struct source *source);

/* Starts to connect. From here on no socket is created, so a sandbox may forbid that. */
bool source_dial(struct source *source, const char *host, const char *port,
                 struct failure *failure);
/* Instead of that: takes over a socket that does not block. */
void source_adopt(struct source *source, int socket);

static inline bool source_can_send(const struct source *source, size_t length)
{
    return length <= sizeof source->to_send - source->unsent;
}

/* Only queues the bytes, for which there must be room. */
void source_send(struct source *source, struct slice bytes);

/* Sends what is queued, and adds to the input what has come, if need be after a nap. */
bool source_exchange(struct source *source, struct failure *failure);

/* The bytes last until the next exchange. */
struct slice source_take(struct source *source, size_t length);
/* False if no line is whole yet. Drops its LF or CRLF. A line of absurd length comes in parts. */
bool source_take_line(struct source *source, struct slice *line);
