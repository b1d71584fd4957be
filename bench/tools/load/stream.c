#include "load/stream.h"

#include <ctype.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "base/clock.h"
#include "common/fail.h"
#include "common/random.h"

/* An open loop that has fallen behind still stops to read after this many batches. */
#define CATCH_UP_BATCHES 16
#define LAG_MAX_SECONDS 10

struct connection {
    struct stream *stream;
    struct channel channel;
    struct buffer input;
    struct buffer output;
    struct buffer operations; /* unanswered, oldest first */
    struct buffer misses;     /* operations: the sets that follow the current batch */
    bool awaiting_room;
};

static size_t count_unanswered(const struct connection *connection)
{
    return buffer_length(&connection->operations) / sizeof(struct operation);
}

static const struct operation *oldest_unanswered(const struct connection *connection)
{
    return (const struct operation *)buffer_contents(&connection->operations).data;
}

static void watch(struct connection *connection, int action)
{
    struct epoll_event event = {EPOLLIN | (connection->awaiting_room ? EPOLLOUT : 0),
                                {.ptr = connection}};
    if (epoll_ctl(connection->stream->epoll_fd, action, connection->channel.fd, &event) != 0)
        fail_errno("watch a connection");
}

/* ---- Sending ---- */

static void flush(struct connection *connection)
{
    channel_send(&connection->channel, &connection->output);
    bool blocked = buffer_length(&connection->output) > 0;
    if (blocked != connection->awaiting_room) {
        connection->awaiting_room = blocked;
        watch(connection, EPOLL_CTL_MOD);
    }
}

static bool exhausted(const struct stream *stream)
{
    return stream->requests_planned == stream->request_limit;
}

static uint64_t choose_key(struct stream *stream)
{
    const struct stream_options *options = stream->options;
    if (options->fill)
        return stream->requests_planned;
    if (options->zipf > 0)
        return popularity_draw(&stream->popularity, &stream->random);
    return random_below(&stream->random, options->keys);
}

/* Like its length, a key's TTL follows from its number. The two are independent. */
static uint32_t ttl_of(const struct stream_options *options, uint64_t id)
{
    if (options->ttl_max == 0)
        return (uint32_t)options->ttl;
    uint64_t random = ~id;
    return (uint32_t)(options->ttl + random_below(&random, options->ttl_max - options->ttl + 1));
}

static void plan_request(struct stream *stream, struct buffer *operations, int64_t due_ns)
{
    const struct stream_options *options = stream->options;
    bool is_set = options->fill || random_below(&stream->random, 100) < options->set_percent;
    size_t count = is_set ? 1 : options->multiget;
    struct operation *operation =
        (struct operation *)buffer_reserve(operations, count * sizeof(*operation));
    for (size_t i = 0; i < count; i++, operation++) {
        uint64_t id = options->first_key + choose_key(stream);
        key_init(&operation->key, id);
        operation->value_length = value_length_of(&stream->dataset, id);
        operation->ttl = ttl_of(options, id);
        operation->is_set = is_set;
        operation->starts_request = i == 0;
        operation->ends_request = i + 1 == count;
        operation->due_ns = due_ns;
    }
    buffer_commit(operations, (char *)operation);
    stream->unanswered += count;
    stream->requests_planned++;
}

static void write_operation(const struct stream *stream, const struct operation *operation,
                            struct buffer *output)
{
    if (operation->is_set) {
        char *out = buffer_reserve(output, OPERATION_OVERHEAD_MAX + operation->value_length);
        buffer_commit(output, stream->dialect->put_set(out, operation, &stream->dataset));
    } else {
        char *out = buffer_reserve(output, OPERATION_OVERHEAD_MAX);
        buffer_commit(output, stream->dialect->put_get(out, operation));
    }
}

/* Sends the unanswered operations from the one at `first` on. */
static void send_planned(struct connection *connection, size_t first)
{
    const struct operation *operations = oldest_unanswered(connection);
    for (size_t i = first, count = count_unanswered(connection); i < count; i++)
        write_operation(connection->stream, &operations[i], &connection->output);
    flush(connection);
}

/* Planning comes first for the whole batch: copying a key that was only just written stalls. */
static void send_batch(struct connection *connection, int64_t due_ns)
{
    struct stream *stream = connection->stream;
    if (due_ns >= stream->stop_ns || exhausted(stream))
        return;
    size_t sent_before = count_unanswered(connection);
    for (uint64_t i = 0; i < stream->options->depth && !exhausted(stream); i++)
        plan_request(stream, &connection->operations, due_ns);
    send_planned(connection, sent_before);
}

static void plan_set_of_miss(struct connection *connection, const struct operation *get,
                             int64_t due_ns)
{
    struct operation *set = (struct operation *)buffer_reserve(&connection->misses, sizeof(*set));
    *set = *get;
    set->is_set = set->starts_request = set->ends_request = true;
    set->due_ns = due_ns;
    buffer_commit(&connection->misses, (char *)(set + 1));
}

/* Nothing else is unanswered, so the two buffers can change places. */
static void send_sets_of_misses(struct connection *connection)
{
    struct buffer empty = connection->operations;
    connection->operations = connection->misses;
    connection->misses = empty;
    connection->stream->unanswered += count_unanswered(connection);
    send_planned(connection, 0);
}

static bool is_open_loop(const struct stream *stream)
{
    return stream->options->rate > 0;
}

/* INT64_MAX if the timetable has nothing more. */
static int64_t next_due_ns(const struct stream *stream)
{
    if (!is_open_loop(stream) || exhausted(stream))
        return INT64_MAX;
    double requests = (double)(stream->batches_due * stream->options->depth);
    double due_ns = (double)stream->start_ns + requests / stream->options->rate * 1e9;
    return due_ns < (double)stream->stop_ns ? (int64_t)due_ns : INT64_MAX;
}

void stream_keep_pace(struct stream *stream, int64_t now_ns)
{
    for (int i = 0; i < CATCH_UP_BATCHES; i++) {
        int64_t due_ns = next_due_ns(stream);
        if (due_ns > now_ns)
            return;
        if (now_ns - due_ns > LAG_MAX_SECONDS * INT64_C(1000000000))
            fail("cannot keep up %g requests a second", stream->options->rate);
        uint64_t turn = stream->batches_due++ % stream->options->connections;
        send_batch(&stream->connections[turn], due_ns);
    }
}

/* ---- Receiving ---- */

static _Noreturn void fail_reply(const struct operation *operation, struct slice reply)
{
    char shown[160] = "";
    for (size_t i = 0; i < MIN(reply.length, sizeof(shown) - 1); i++)
        shown[i] = isprint((unsigned char)reply.data[i]) ? reply.data[i] : '.';
    if (!operation)
        fail("wrong reply: nothing was asked, yet this came: %s", shown);
    fail("wrong reply to %s %.*s: %s", operation->is_set ? "set" : "get", KEY_LENGTH,
         operation->key.text, shown);
}

static void check_replies(struct connection *connection, int64_t now_ns)
{
    struct stream *stream = connection->stream;
    struct slice input = buffer_contents(&connection->input);
    const struct operation *operations = oldest_unanswered(connection);
    size_t waiting = count_unanswered(connection);

    size_t answered = 0;
    for (; answered < waiting; answered++) {
        const struct operation *operation = &operations[answered];
        struct slice rest = input;
        enum verdict verdict = operation->is_set
                                   ? stream->dialect->check_set(&rest, operation)
                                   : stream->dialect->check_get(&rest, operation, &stream->dataset);
        if (verdict == VERDICT_INCOMPLETE)
            break;
        if (verdict == VERDICT_WRONG)
            fail_reply(operation, input);
        input = rest;
        stream->tally.verdicts[verdict]++;
        if (verdict == VERDICT_MISS && stream->options->set_misses)
            plan_set_of_miss(connection, operation, now_ns);
        if (operation->ends_request)
            histogram_add(&stream->tally.latency, (uint64_t)(now_ns - operation->due_ns));
    }
    if (answered == waiting && input.length > 0)
        fail_reply(NULL, input);

    stream->unanswered -= answered;
    buffer_consume(&connection->operations, answered * sizeof(*operations));
    buffer_consume(&connection->input, buffer_length(&connection->input) - input.length);
}

void connection_handle(struct connection *connection, uint32_t epoll_events)
{
    if (epoll_events & EPOLLOUT)
        flush(connection);
    if (epoll_events == EPOLLOUT)
        return;
    channel_receive(&connection->channel, &connection->input);
    int64_t now_ns = clock_steady_ns();
    check_replies(connection, now_ns);
    if (is_open_loop(connection->stream) || count_unanswered(connection) > 0)
        return;
    if (buffer_length(&connection->misses) > 0)
        send_sets_of_misses(connection);
    else
        send_batch(connection, now_ns);
}

/* ---- The stream's life ---- */

static const struct dialect *choose_dialect(const struct stream_options *options)
{
    static const struct dialect *const dialects[] = {&text_dialect, &meta_dialect, &binary_dialect};
    for (size_t i = 0; i < ARRAY_LENGTH(dialects); i++) {
        if (strcmp(dialects[i]->name, options->protocol) != 0)
            continue;
        if (options->multiget > 1 && !dialects[i]->has_multiget)
            fail("the %s protocol has no multiget; use --depth", options->protocol);
        return dialects[i];
    }
    fail("--protocol takes text, meta or binary, not '%s'", options->protocol);
}

void stream_open(struct stream *stream, const struct options *run, size_t index, int epoll_fd)
{
    const struct stream_options *options = &run->streams[index];
    *stream = (struct stream){
        .options = options,
        .dialect = choose_dialect(options),
        .connections = allocate(options->connections, sizeof(struct connection)),
        .tls_context = run->tls ? tls_context_open() : NULL,
        .epoll_fd = epoll_fd,
        .random = run->seed * STREAMS_MAX + index,
        .request_limit = options_request_limit(options),
    };
    dataset_open(&stream->dataset, options->value_sizes);
    if (options->zipf > 0)
        popularity_init(&stream->popularity, options->keys, options->zipf);
    for (size_t i = 0; i < options->connections; i++) {
        struct connection *connection = &stream->connections[i];
        connection->stream = stream;
        channel_open(&connection->channel, (uint16_t)run->port, stream->tls_context);
        watch(connection, EPOLL_CTL_ADD);
    }
}

void stream_close(struct stream *stream)
{
    for (size_t i = 0; i < stream->options->connections; i++) {
        struct connection *connection = &stream->connections[i];
        channel_close(&connection->channel);
        buffer_free(&connection->input);
        buffer_free(&connection->output);
        buffer_free(&connection->operations);
        buffer_free(&connection->misses);
    }
    free(stream->connections);
    tls_context_close(stream->tls_context);
    dataset_close(&stream->dataset);
}

void stream_start(struct stream *stream, int64_t now_ns, int64_t stop_ns)
{
    memset(&stream->tally, 0, sizeof(stream->tally));
    stream->batches_due = 0;
    stream->start_ns = now_ns;
    stream->stop_ns = stop_ns;
    if (!is_open_loop(stream))
        for (size_t i = 0; i < stream->options->connections; i++)
            send_batch(&stream->connections[i], clock_steady_ns());
}

bool stream_finished(const struct stream *stream)
{
    return stream->unanswered == 0 && next_due_ns(stream) == INT64_MAX;
}
