#include "nocache/answer.h"

#include <sys/socket.h>

#include "base/number.h"
#include "common/binary_header.h"

#define COPIED_FILLER_MAX (4 * KIB)
#define REPLY_COPY_MAX (COPIED_FILLER_MAX + 128)

/* ---- Gathering replies ---- */

static void clear(struct answers *answers)
{
    answers->part_count = 0;
    answers->unlisted = answers->end = answers->bytes;
}

static void list_copied_bytes(struct answers *answers)
{
    answers->parts[answers->part_count++] =
        (struct iovec){answers->unlisted, (size_t)(answers->end - answers->unlisted)};
    answers->unlisted = answers->end;
}

/* The socket blocks, so a send is whole or has failed. */
static void flush(struct answers *answers)
{
    list_copied_bytes(answers);
    struct msghdr message = {.msg_iov = answers->parts, .msg_iovlen = answers->part_count};
    ssize_t sent = answers->part_count == 1
                       ? send(answers->fd, answers->bytes, answers->parts[0].iov_len, MSG_NOSIGNAL)
                       : sendmsg(answers->fd, &message, MSG_NOSIGNAL);
    answers->broken |= sent < 0;
    clear(answers);
}

static ALWAYS_INLINE void make_room_for_reply(struct answers *answers)
{
    if (unlikely(answers->end + REPLY_COPY_MAX > answers->bytes + sizeof(answers->bytes) ||
                 answers->part_count + 3 > ARRAY_LENGTH(answers->parts)))
        flush(answers);
}

static ALWAYS_INLINE void add(struct answers *answers, struct slice bytes)
{
    answers->end = put(answers->end, bytes);
}

static ALWAYS_INLINE void add_value(struct answers *answers, const char *key)
{
    struct value value =
        value_of(&answers->dataset, (const struct key *)key, answers->dataset.largest);
    if (value.filler.length <= COPIED_FILLER_MAX) {
        answers->end = put_value(answers->end, value);
        return;
    }
    add(answers, value.stamp);
    list_copied_bytes(answers);
    answers->parts[answers->part_count++] =
        (struct iovec){(char *)value.filler.data, value.filler.length};
}

/* ---- The protocols. Each returns the request's length, or 0 if it is not whole. ---- */

static void answer_text_get(struct answers *answers, struct slice keys)
{
    while (keys.length > KEY_LENGTH) {
        const char *key = slice_take(&keys, 1 + KEY_LENGTH).data + 1;
        make_room_for_reply(answers);
        add(answers, SLICE("VALUE "));
        add(answers, (struct slice){key, KEY_LENGTH});
        add(answers, SLICE(" 0 "));
        answers->end = format_u64(answers->end, answers->dataset.largest);
        add(answers, SLICE("\r\n"));
        add_value(answers, key);
        add(answers, SLICE("\r\n"));
    }
    add(answers, SLICE("END\r\n"));
}

static void answer_meta_get(struct answers *answers, const char *key)
{
    add(answers, SLICE("VA "));
    answers->end = format_u64(answers->end, answers->dataset.largest);
    add(answers, SLICE(" f0\r\n"));
    add_value(answers, key);
    add(answers, SLICE("\r\n"));
}

static size_t answer_ascii(struct answers *answers, struct slice input)
{
    const char *newline = memchr(input.data, '\n', input.length);
    if (!newline)
        return 0;
    struct slice line = {input.data, (size_t)(newline + 1 - input.data)};
    if (line.length < 3 + KEY_LENGTH) {
        answers->broken = true;
        return 0;
    }

    struct slice command = {line.data, 3};
    struct slice arguments = {line.data + 3, line.length - 3};
    if (slice_equal(command, SLICE("get"))) {
        answer_text_get(answers, arguments);
        return line.length;
    }
    if (slice_equal(command, SLICE("mg "))) {
        answer_meta_get(answers, arguments.data);
        return line.length;
    }

    size_t set_length = line.length + answers->dataset.largest + 2;
    if (input.length < set_length)
        return 0;
    if (slice_equal(command, SLICE("set")))
        add(answers, SLICE("STORED\r\n"));
    else if (slice_equal(command, SLICE("ms ")))
        add(answers, SLICE("HD\r\n"));
    else
        answers->broken = true;
    return set_length;
}

static size_t answer_binary(struct answers *answers, struct slice input)
{
    struct binary_header request;
    if (input.length < sizeof(request))
        return 0;
    memcpy(&request, input.data, sizeof(request));
    size_t length = sizeof(request) + be32toh(request.body_length);
    if (input.length < length)
        return 0;

    struct binary_header reply = {MAGIC_REPLY, request.opcode, .opaque = request.opaque};
    struct slice reply_bytes = {(const char *)&reply, sizeof(reply)};
    if (request.opcode == OPCODE_GET && length == sizeof(request) + KEY_LENGTH) {
        const struct slice client_flags = SLICE("\0\0\0\0");
        reply.extras_length = (uint8_t)client_flags.length;
        reply.body_length = htobe32(reply.extras_length + answers->dataset.largest);
        add(answers, reply_bytes);
        add(answers, client_flags);
        add_value(answers, input.data + sizeof(request));
    } else if (request.opcode == OPCODE_SET) {
        add(answers, reply_bytes);
    } else {
        answers->broken = true;
    }
    return length;
}

bool answer_requests(struct answers *answers, int fd, struct slice *input)
{
    size_t offered = input->length;
    answers->fd = fd;
    answers->broken = false;
    clear(answers);
    while (input->length > 0 && !answers->broken) {
        make_room_for_reply(answers);
        size_t length = (uint8_t)input->data[0] == MAGIC_REQUEST ? answer_binary(answers, *input)
                                                                 : answer_ascii(answers, *input);
        if (length == 0)
            break;
        slice_take(input, length);
    }
    if (input->length < offered)
        flush(answers);
    return !answers->broken;
}
