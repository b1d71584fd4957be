/*
 * A stream is a set of connections that send one kind of traffic, in batches of `depth` requests.
 *
 * In a closed loop, a connection sends its next batch when the last is answered. In an open loop
 * (with a rate), batches fall due on a timetable and go out whatever is unanswered. Latency then
 * counts from when a batch was due, so a stall is charged to every request that it delayed.
 *
 * With --set-misses a connection acts as a look-aside client: when a batch is answered, it sets
 * the keys that missed, together, and waits for those replies before its next batch.
 */
#pragma once

#include "common/channel.h"
#include "common/popularity.h"
#include "load/dialect.h"
#include "load/histogram.h"
#include "load/options.h"

struct tally {
    uint64_t verdicts[VERDICT_REFUSED + 1]; /* in keys */
    struct histogram latency;               /* of requests */
};

struct stream {
    const struct stream_options *options;
    const struct dialect *dialect;
    struct dataset dataset;
    struct popularity popularity; /* only with --zipf */
    struct connection *connections;
    struct ssl_ctx_st *tls_context;
    int epoll_fd;
    uint64_t random;
    uint64_t requests_planned; /* the sets of misses aside */
    uint64_t request_limit;
    uint64_t unanswered; /* operations */
    uint64_t batches_due;
    int64_t start_ns;
    int64_t stop_ns; /* nothing is due from then on */
    struct tally tally;
};

/* Adds its connections to `epoll_fd`, whose events go to connection_handle(). */
void stream_open(struct stream *stream, const struct options *run, size_t index, int epoll_fd);
void stream_close(struct stream *stream);

/* Clears the tally and starts sending. */
void stream_start(struct stream *stream, int64_t now_ns, int64_t stop_ns);
/* Sends what an open loop's timetable has made due. */
void stream_keep_pace(struct stream *stream, int64_t now_ns);
/* Whether nothing more will be sent or received. */
bool stream_finished(const struct stream *stream);

void connection_handle(struct connection *connection, uint32_t epoll_events);
