#include "replay/wire.h"

#include <poll.h>
#include <time.h>

#include "base/clock.h"
#include "base/number.h"
#include "common/fail.h"

#define TIMEOUT_MS 20000
#define COMMAND_MAX 64 /* a set without its value */

/* Sends what it can meanwhile, and returns once the input has so many bytes. */
static struct slice await(struct wire *wire, size_t length)
{
    while (buffer_length(&wire->input) < length) {
        if (buffer_length(&wire->output) > 0)
            channel_send(&wire->channel, &wire->output);
        struct pollfd ready = {.fd = wire->channel.fd,
                               .events = buffer_length(&wire->output) ? POLLIN | POLLOUT : POLLIN};
        if (poll(&ready, 1, TIMEOUT_MS) <= 0)
            fail("the server has stopped answering");
        channel_receive(&wire->channel, &wire->input);
    }
    return buffer_contents(&wire->input);
}

/* Without its ending. It lasts until more is awaited. */
static struct slice take_line(struct wire *wire)
{
    for (size_t known = 0;;) {
        struct slice input = await(wire, known + 1);
        const char *end = memmem(input.data, input.length, "\r\n", 2);
        if (end) {
            struct slice line = {input.data, (size_t)(end - input.data)};
            buffer_consume(&wire->input, line.length + 2);
            return line;
        }
        known = input.length;
    }
}

static _Noreturn void unexpected(struct slice line)
{
    fail("unexpected reply: %.*s", (int)MIN(line.length, 100), line.data);
}

/* Consumes `word` from the start of `line`, if it is there. */
static bool skip(struct slice *line, struct slice word)
{
    bool found = slice_starts_with(*line, word);
    if (found)
        slice_take(line, word.length);
    return found;
}

static void take_value(struct wire *wire, const struct key *key, struct slice rest_of_line)
{
    uint64_t length;
    if (!skip(&rest_of_line, SLICE(" 0 ")) || !parse_u64(rest_of_line, &length) ||
        length > wire->dataset->largest)
        unexpected(rest_of_line);
    struct slice input = await(wire, length + 2);
    if (!value_matches(value_of(wire->dataset, key, (uint32_t)length), input.data))
        fail("wrong value for %.*s", KEY_LENGTH, key->text);
    buffer_consume(&wire->input, length + 2);
}

static void get(struct target *target, const struct group *gets, bool *hits)
{
    struct wire *wire = (struct wire *)target;
    struct key keys[DEPTH_MAX];
    char *out = buffer_reserve(&wire->output, COMMAND_MAX + gets->count * (KEY_LENGTH + 1));
    out = put(out, SLICE("get"));
    for (size_t i = 0; i < gets->count; i++) {
        key_init(&keys[i], gets->requests[i]->key);
        out = put(put(out, SLICE(" ")), key_slice(&keys[i]));
    }
    buffer_commit(&wire->output, put(out, SLICE("\r\n")));

    /* Hits come in the order asked, so each key is either the next one's or a miss. */
    struct slice line = take_line(wire);
    for (size_t i = 0; i < gets->count; i++) {
        struct slice rest = line;
        hits[i] = skip(&rest, SLICE("VALUE ")) && skip(&rest, key_slice(&keys[i]));
        if (hits[i]) {
            take_value(wire, &keys[i], rest);
            line = take_line(wire);
        }
    }
    if (!slice_equal(line, SLICE("END")))
        unexpected(line);
}

static void set(struct target *target, const struct group *sets)
{
    struct wire *wire = (struct wire *)target;
    for (size_t i = 0; i < sets->count; i++) {
        const struct request *request = sets->requests[i];
        struct key key;
        key_init(&key, request->key);
        char *out = buffer_reserve(&wire->output, COMMAND_MAX + request->length);
        out = put(put(out, SLICE("set ")), key_slice(&key));
        out = format_u64(put(out, SLICE(" 0 ")), request->ttl);
        out = format_u64(put(out, SLICE(" ")), request->length);
        out = put_value(put(out, SLICE("\r\n")), value_of(wire->dataset, &key, request->length));
        buffer_commit(&wire->output, put(out, SLICE("\r\n")));
    }
    /* A refused set shows as the misses that it causes. */
    for (size_t i = 0; i < sets->count; i++) {
        struct slice line = take_line(wire);
        if (!slice_equal(line, SLICE("STORED")) && !slice_starts_with(line, SLICE("SERVER_ERROR")))
            unexpected(line);
    }
}

static void wait_until(struct target *target, int64_t ns)
{
    int64_t early = ((struct wire *)target)->start_ns + ns - clock_steady_ns();
    if (early > 0)
        nanosleep(&(struct timespec){early / 1000000000, early % 1000000000}, NULL);
}

void wire_open(struct wire *wire, const struct dataset *dataset, uint16_t port)
{
    *wire = (struct wire){.target = {get, set, wait_until}, .dataset = dataset};
    channel_open(&wire->channel, port, NULL);
    wire->start_ns = clock_steady_ns();
}

void wire_close(struct wire *wire)
{
    channel_close(&wire->channel);
    buffer_free(&wire->output);
    buffer_free(&wire->input);
}
