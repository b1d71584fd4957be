/*
 * The binary protocol's framing. Numbers are big-endian, and nothing is aligned.
 *
 *     0       1        2            4               5      6        8             12       16    24
 *     | magic | opcode | key length | extras length | type | status | body length | opaque | CAS |
 *     | extras | key | value |      together, the body
 */
#pragma once

#include <endian.h>
#include <stdint.h>

#include "base/slice.h"

#define PACKET_HEADER 24
#define PACKET_REQUEST 0x80
#define PACKET_RESPONSE 0x81
#define OPCODE_STAT 0x10

enum packet_status {
    STATUS_OK = 0x00,
    STATUS_NOT_FOUND = 0x01,
    STATUS_EXISTS = 0x02,
    STATUS_TOO_LARGE = 0x03,
    STATUS_INVALID = 0x04,
    STATUS_NOT_STORED = 0x05,
    STATUS_NOT_NUMERIC = 0x06,
    STATUS_DENIED = 0x20,
    STATUS_CONTINUE = 0x21,
    STATUS_UNKNOWN = 0x81,
    STATUS_NO_MEMORY = 0x82,
};

/* The value that goes with an error. Empty for a status that is not one. */
struct slice packet_status_text(enum packet_status status);

#define PACKET_NUMBER(bits)                                            \
    static inline uint##bits##_t load_be##bits(const char *at)         \
    {                                                                  \
        uint##bits##_t number;                                         \
        memcpy(&number, at, sizeof number);                            \
        return be##bits##toh(number);                                  \
    }                                                                  \
    static inline char *put_be##bits(char *out, uint##bits##_t number) \
    {                                                                  \
        number = htobe##bits(number);                                  \
        memcpy(out, &number, sizeof number);                           \
        return out + sizeof number;                                    \
    }
PACKET_NUMBER(16)
PACKET_NUMBER(32)
PACKET_NUMBER(64)
#undef PACKET_NUMBER

struct packet_header {
    uint8_t magic;
    uint8_t opcode;
    uint8_t extras_length;
    uint16_t key_length;
    uint32_t body_length;
    uint32_t opaque;
    uint64_t cas;
};

static inline struct packet_header packet_load_header(const char *at)
{
    return (struct packet_header){
        .magic = (uint8_t)at[0],
        .opcode = (uint8_t)at[1],
        .key_length = load_be16(at + 2),
        .extras_length = (uint8_t)at[4],
        .body_length = load_be32(at + 8),
        .opaque = load_be32(at + 12),
        .cas = load_be64(at + 16),
    };
}

/* What a response needs from its request. It points into no input, so it outlasts an upload. */
struct packet_echo {
    uint32_t opaque;
    uint8_t opcode;
    bool quiet;
    bool with_key;
    bool with_value;
};

struct packet_response {
    enum packet_status status;
    size_t extras_length;
    size_t key_length;
    size_t value_length;
    uint64_t cas;
};

static inline char *packet_put_header(char *out, const struct packet_echo *echo,
                                      struct packet_response response)
{
    size_t body_length = response.extras_length + response.key_length + response.value_length;
    *out++ = (char)PACKET_RESPONSE;
    *out++ = (char)echo->opcode;
    out = put_be16(out, (uint16_t)response.key_length);
    *out++ = (char)response.extras_length;
    *out++ = 0;
    out = put_be16(out, (uint16_t)response.status);
    out = put_be32(out, (uint32_t)body_length);
    out = put_be32(out, echo->opaque);
    return put_be64(out, response.cas);
}
