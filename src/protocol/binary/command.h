/* What every binary command is made with: the form of its parser, and its ways to respond. */
#pragma once

#include "protocol/core/output.h"
#include "protocol/syntax/packet.h"

/* A request whose extras and key have arrived, and have the lengths that its opcode allows. */
struct packet {
    const char *extras;
    size_t extras_length;
    struct slice key;
    size_t value_length;
    uint64_t cas;
};

/* Called with pass->at at the value. `variant` tells apart the opcodes that share a parser. */
typedef enum parsed opcode_parser(struct pass *pass, struct request *request,
                                  const struct packet *packet, unsigned variant);

/* A response with no extras and no key. A quiet opcode omits one that reports success. */
void binary_say(struct pass *pass, const struct request *request, enum packet_status status,
                uint64_t cas, struct slice value);
/* The same, with no CAS and the status's own text. */
void binary_say_status(struct pass *pass, const struct request *request, enum packet_status status);

/* These make `request` one that reports `status`, and then skips input or ends the session. */
enum parsed binary_respond(struct request *request, enum packet_status status, uint64_t skip);
enum parsed binary_close(struct request *request, enum packet_status status);
