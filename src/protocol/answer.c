/* Framing the host's stats, rows and last lines, as text or as packets. */
#include "protocol/answer.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "protocol/reply.h"
#include "protocol/syntax/line.h"
#include "protocol/syntax/packet.h"

#define NAME_LENGTH_MAX 256
#define DUMP_STAT "detailed"

bool answer_has_room(const struct host_call *call, size_t length)
{
    return reply_has_room(call->reply, length + PACKET_HEADER);
}

void answer_take_noreply(struct host_call *call)
{
    if (!call->binary && call->word_count > 1 &&
        slice_equal(call->words[call->word_count - 1], SLICE("noreply"))) {
        call->word_count--;
        call->silent = true;
    }
}

/* Formats into `buffer`, and cuts the text so that `framing` more bytes make at most a line. */
PRINTF_LIKE(3, 0)
static struct slice format_text(char buffer[ANSWER_LINE_MAX], size_t framing, const char *format,
                                va_list arguments)
{
    int length = vsnprintf(buffer, ANSWER_LINE_MAX, format, arguments);
    return (struct slice){buffer, MIN((size_t)MAX(length, 0), ANSWER_LINE_MAX - framing)};
}

static void append(struct host_call *call, struct slice bytes)
{
    assert(bytes.length <= call->reply->capacity - call->reply->length);
    if (!call->silent)
        reply_commit(call->reply, copy_bytes(reply_end(call->reply), bytes));
}

static void append_packet(struct host_call *call, enum packet_status status, struct slice name,
                          struct slice value)
{
    struct packet_echo echo = {.opcode = OPCODE_STAT, .opaque = call->opaque};
    char header[PACKET_HEADER];
    packet_put_header(header, &echo,
                      (struct packet_response){
                          .status = status,
                          .key_length = name.length,
                          .value_length = value.length,
                      });
    append(call, (struct slice){header, sizeof header});
    append(call, name);
    append(call, value);
}

void answer_stat(struct host_call *call, const char *name, const char *format, ...)
{
    struct slice key = {name, strnlen(name, NAME_LENGTH_MAX)};
    char buffer[ANSWER_LINE_MAX];
    va_list arguments;
    va_start(arguments, format);
    struct slice value = format_text(buffer, PACKET_HEADER + key.length, format, arguments);
    va_end(arguments);

    if (call->binary) {
        append_packet(call, STATUS_OK, key, value);
    } else {
        append(call, SLICE("STAT "));
        append(call, key);
        append(call, SLICE(" "));
        append(call, value);
        append(call, SLICE(CRLF));
    }
}

void answer_stat_u64(struct host_call *call, const char *name, uint64_t value)
{
    answer_stat(call, name, "%" PRIu64, value);
}

void answer_text(struct host_call *call, const char *format, ...)
{
    char buffer[ANSWER_LINE_MAX];
    va_list arguments;
    va_start(arguments, format);
    struct slice text = format_text(buffer, PACKET_HEADER + strlen(DUMP_STAT), format, arguments);
    va_end(arguments);

    if (call->binary)
        append_packet(call, STATUS_OK, SLICE(DUMP_STAT), text);
    else
        append(call, text);
}

PRINTF_LIKE(3, 0)
static void conclude(struct host_call *call, enum packet_status status, const char *format,
                     va_list arguments)
{
    if (call->binary) {
        append_packet(call, status, SLICE(""), packet_status_text(status));
    } else {
        char buffer[ANSWER_LINE_MAX];
        append(call, format_text(buffer, strlen(CRLF), format, arguments));
        append(call, SLICE(CRLF));
    }
}

void answer_done(struct host_call *call, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    conclude(call, STATUS_OK, format, arguments);
    va_end(arguments);
}

void answer_error(struct host_call *call, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    conclude(call, STATUS_NOT_FOUND, format, arguments);
    va_end(arguments);
}

void answer_end(struct host_call *call)
{
    answer_done(call, "END");
}
