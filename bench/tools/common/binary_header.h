/* As much of the binary protocol as a get and a set need. Fields are big-endian. */
#pragma once

#include <assert.h>
#include <stdint.h>

struct binary_header {
    uint8_t magic;
    uint8_t opcode;
    uint16_t key_length;
    uint8_t extras_length;
    uint8_t data_type;
    uint16_t status;
    uint32_t body_length;
    uint32_t opaque;
    uint64_t cas;
};
static_assert(sizeof(struct binary_header) == 24, "the header is copied to and from the wire");

enum {
    MAGIC_REQUEST = 0x80,
    MAGIC_REPLY = 0x81
};
enum {
    OPCODE_GET = 0x00,
    OPCODE_SET = 0x01
};
enum {
    STATUS_OK = 0x00,
    STATUS_NOT_FOUND = 0x01,
    STATUS_TOO_LARGE = 0x03,
    STATUS_NO_MEMORY = 0x82
};
