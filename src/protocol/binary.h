/* The binary protocol: how a packet becomes a request, and its commands. */
#pragma once

#include "protocol/packet.h"
#include "protocol/run.h"

request_parser binary_parse;
/* The same, but only for the opcodes that need no login. Any other ends the session. */
request_parser binary_parse_public;

/* ---- The commands ---- */

/* A request whose extras and key have arrived, and have the lengths that its opcode allows. */
struct packet {
    const char *extras;
    size_t extras_length;
    struct slice key;
    size_t value_length;
    uint64_t cas;
};

/* Called with run->at at the value. `variant` tells apart the opcodes that share a parser. */
typedef enum parsed opcode_parser(struct run *run, struct request *request,
                                  const struct packet *packet, unsigned variant);

/* Variants. A storage opcode's is its cache_store_mode. */
enum {
    GIVES_KEY = 1 << 0,
    GIVES_VALUE = 1 << 1,
    DECREMENTS = 1 << 2,
};

opcode_parser binary_parse_get;
opcode_parser binary_parse_storage;
opcode_parser binary_parse_count;
opcode_parser binary_parse_delete;

/* ---- Replying ---- */

/* A response with no extras and no key. A quiet opcode omits one that reports success. */
void binary_say(struct run *run, const struct request *request, enum packet_status status,
                uint64_t cas, struct slice value);
/* The same, with no CAS and the status's own text. */
void binary_say_status(struct run *run, const struct request *request, enum packet_status status);

/* These make `request` one that reports `status`, and then skips input or ends the session. */
enum parsed binary_respond(struct request *request, enum packet_status status, uint64_t skip);
enum parsed binary_close(struct request *request, enum packet_status status);
