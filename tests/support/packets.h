/* Binary requests built from their fields, and binary responses put into words. */
#pragma once

#include <stdint.h>

#include "support/bytes.h"

enum test_opcode {
    OP_GET = 0x00,
    OP_SET,
    OP_ADD,
    OP_REPLACE,
    OP_DELETE,
    OP_INCREMENT,
    OP_DECREMENT,
    OP_QUIT,
    OP_FLUSH,
    OP_GETQ,
    OP_NOOP,
    OP_VERSION,
    OP_GETK,
    OP_GETKQ,
    OP_APPEND,
    OP_PREPEND,
    OP_STAT,
    OP_SETQ,
    OP_ADDQ,
    OP_REPLACEQ,
    OP_DELETEQ,
    OP_INCREMENTQ,
    OP_DECREMENTQ,
    OP_QUITQ,
    OP_FLUSHQ,
    OP_APPENDQ,
    OP_PREPENDQ,
    OP_TOUCH = 0x1c,
    OP_GAT,
    OP_GATQ,
    OP_SASL_LIST = 0x20,
    OP_SASL_AUTH,
    OP_SASL_STEP,
    OP_GATK,
    OP_GATKQ,
};

/* Any of the strings may be NULL. */
struct test_packet {
    unsigned opcode;
    const char *key;
    const char *extras; /* in hex; spaces are ignored */
    const char *value;
    uint64_t cas;
};

/* Every request has the opaque 0x01020304. */
void packets_add(struct bytes *out, struct test_packet packet);

/*
 * One line for each response: opcode and status in hex, then whichever it has of "cas",
 * "extras=HEX", "key=TEXT" and "value=TEXT". Bytes that are no response are copied as they are.
 */
struct bytes packets_describe(struct slice responses);
