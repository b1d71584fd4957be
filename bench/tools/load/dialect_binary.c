/* The binary protocol. The end of the key goes in the opaque field, which ties a reply to it. */
#include "common/binary_header.h"
#include "load/dialect.h"

#define NO_CLIENT_FLAGS SLICE("\0\0\0\0")

static uint32_t opaque_of(const struct operation *operation)
{
    uint32_t opaque;
    memcpy(&opaque, operation->key.text + KEY_LENGTH - sizeof(opaque), sizeof(opaque));
    return opaque;
}

static ALWAYS_INLINE char *put_request(char *out, const struct operation *operation, uint8_t opcode,
                                       struct slice extras, uint32_t value_length)
{
    struct binary_header header = {
        .magic = MAGIC_REQUEST,
        .opcode = opcode,
        .key_length = htobe16(KEY_LENGTH),
        .extras_length = (uint8_t)extras.length,
        .body_length = htobe32((uint32_t)extras.length + KEY_LENGTH + value_length),
        .opaque = opaque_of(operation),
    };
    out = put(out, (struct slice){(const char *)&header, sizeof(header)});
    return put(put(out, extras), key_slice(&operation->key));
}

static char *put_get(char *out, const struct operation *get)
{
    return put_request(out, get, OPCODE_GET, SLICE(""), 0);
}

static char *put_set(char *out, const struct operation *set, const struct dataset *dataset)
{
    uint32_t flags_and_ttl[] = {0, htobe32(set->ttl)};
    struct slice extras = {(const char *)flags_and_ttl, sizeof(flags_and_ttl)};
    return put_value(put_request(out, set, OPCODE_SET, extras, set->value_length),
                     value_for(set, dataset));
}

struct reply {
    uint16_t status;
    size_t extras_length;
    struct slice body;
    enum verdict failure; /* if it could not be taken */
};

static ALWAYS_INLINE bool take_reply(struct slice *input, const struct operation *operation,
                                     uint8_t opcode, struct reply *reply)
{
    struct binary_header header;
    reply->failure = VERDICT_INCOMPLETE;
    if (input->length < sizeof(header))
        return false;
    memcpy(&header, slice_take(input, sizeof(header)).data, sizeof(header));

    uint32_t body_length = be32toh(header.body_length);
    if (header.magic != MAGIC_REPLY || header.opcode != opcode || header.key_length != 0 ||
        header.opaque != opaque_of(operation) ||
        body_length > operation->value_length + OPERATION_OVERHEAD_MAX) {
        reply->failure = VERDICT_WRONG;
        return false;
    }
    if (input->length < body_length)
        return false;
    reply->status = be16toh(header.status);
    reply->extras_length = header.extras_length;
    reply->body = slice_take(input, body_length);
    return true;
}

static enum verdict check_get(struct slice *input, const struct operation *get,
                              const struct dataset *dataset)
{
    struct reply reply;
    if (!take_reply(input, get, OPCODE_GET, &reply))
        return reply.failure;
    if (reply.status == STATUS_NOT_FOUND)
        return VERDICT_MISS;
    bool right = reply.status == STATUS_OK && reply.extras_length == NO_CLIENT_FLAGS.length &&
                 reply.body.length == reply.extras_length + get->value_length &&
                 slice_starts_with(reply.body, NO_CLIENT_FLAGS) &&
                 value_matches(value_for(get, dataset), reply.body.data + reply.extras_length);
    return right ? VERDICT_HIT : VERDICT_WRONG;
}

static enum verdict check_set(struct slice *input, const struct operation *set)
{
    struct reply reply;
    if (!take_reply(input, set, OPCODE_SET, &reply))
        return reply.failure;
    if (reply.status == STATUS_NO_MEMORY || reply.status == STATUS_TOO_LARGE)
        return VERDICT_REFUSED;
    return reply.status == STATUS_OK && reply.body.length == 0 ? VERDICT_STORED : VERDICT_WRONG;
}

const struct dialect binary_dialect = {
    .name = "binary",
    .put_get = put_get,
    .put_set = put_set,
    .check_get = check_get,
    .check_set = check_set,
};
