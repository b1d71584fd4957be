/* The table of opcodes, the checks on a packet's shape, and its dispatch. */
#include "protocol/binary/dispatch.h"

#include "base/log.h"
#include "protocol/binary/control.h"
#include "protocol/binary/items.h"
#include "protocol/binary/sasl.h"

/* ---- The table ---- */

enum trait {
    KEY = 1 << 0,   /* needs one */
    VALUE = 1 << 1, /* may have one */
    ANY_KEY = 1 << 2,
    ANY_EXTRAS = 1 << 3, /* of the stated length, or none */
    QUIET = 1 << 4,
    PUBLIC = 1 << 5, /* needs no login */
};

struct opcode {
    opcode_parser *parse;
    uint8_t variant;
    uint8_t extras_length;
    uint8_t traits;
};

/* clang-format off */
static const struct opcode opcodes[] = {
    [0x00] /* get        */ = {binary_parse_get,        GIVES_VALUE,             0,  KEY},
    [0x09] /* getq       */ = {binary_parse_get,        GIVES_VALUE,             0,  KEY | QUIET},
    [0x0c] /* getk       */ = {binary_parse_get,        GIVES_VALUE | GIVES_KEY, 0,  KEY},
    [0x0d] /* getkq      */ = {binary_parse_get,        GIVES_VALUE | GIVES_KEY, 0,  KEY | QUIET},
    [0x1c] /* touch      */ = {binary_parse_get,        0,                       4,  KEY},
    [0x1d] /* gat        */ = {binary_parse_get,        GIVES_VALUE,             4,  KEY},
    [0x1e] /* gatq       */ = {binary_parse_get,        GIVES_VALUE,             4,  KEY | QUIET},
    [0x23] /* gatk       */ = {binary_parse_get,        GIVES_VALUE | GIVES_KEY, 4,  KEY},
    [0x24] /* gatkq      */ = {binary_parse_get,        GIVES_VALUE | GIVES_KEY, 4,  KEY | QUIET},
    [0x01] /* set        */ = {binary_parse_storage,    CACHE_SET,     8,  KEY | VALUE},
    [0x11] /* setq       */ = {binary_parse_storage,    CACHE_SET,     8,  KEY | VALUE | QUIET},
    [0x02] /* add        */ = {binary_parse_storage,    CACHE_ADD,     8,  KEY | VALUE},
    [0x12] /* addq       */ = {binary_parse_storage,    CACHE_ADD,     8,  KEY | VALUE | QUIET},
    [0x03] /* replace    */ = {binary_parse_storage,    CACHE_REPLACE, 8,  KEY | VALUE},
    [0x13] /* replaceq   */ = {binary_parse_storage,    CACHE_REPLACE, 8,  KEY | VALUE | QUIET},
    [0x0e] /* append     */ = {binary_parse_storage,    CACHE_APPEND,  0,  KEY | VALUE},
    [0x19] /* appendq    */ = {binary_parse_storage,    CACHE_APPEND,  0,  KEY | VALUE | QUIET},
    [0x0f] /* prepend    */ = {binary_parse_storage,    CACHE_PREPEND, 0,  KEY | VALUE},
    [0x1a] /* prependq   */ = {binary_parse_storage,    CACHE_PREPEND, 0,  KEY | VALUE | QUIET},
    [0x04] /* delete     */ = {binary_parse_delete,     0,             0,  KEY},
    [0x14] /* deleteq    */ = {binary_parse_delete,     0,             0,  KEY | QUIET},
    [0x05] /* increment  */ = {binary_parse_arithmetic, 0,             20, KEY},
    [0x15] /* incrementq */ = {binary_parse_arithmetic, 0,             20, KEY | QUIET},
    [0x06] /* decrement  */ = {binary_parse_arithmetic, DECREMENTS,    20, KEY},
    [0x16] /* decrementq */ = {binary_parse_arithmetic, DECREMENTS,    20, KEY | QUIET},
    [0x08] /* flush      */ = {binary_parse_flush,      0,             4,  ANY_EXTRAS},
    [0x18] /* flushq     */ = {binary_parse_flush,      0,             4,  ANY_EXTRAS | QUIET},
    [0x07] /* quit       */ = {binary_parse_greeting,   QUIT,          0,  0},
    [0x17] /* quitq      */ = {binary_parse_greeting,   QUIT,          0,  QUIET},
    [0x0a] /* noop       */ = {binary_parse_greeting,   NO_OP,         0,  0},
    [0x0b] /* version    */ = {binary_parse_greeting,   VERSION,       0,  PUBLIC},
    [0x10] /* stat       */ = {binary_parse_stat,       0,             0,  ANY_KEY},
    [0x20] /* sasl list  */ = {binary_parse_sasl,       SASL_LIST,     0,  PUBLIC},
    [0x21] /* sasl auth  */ = {binary_parse_sasl,       SASL_START,    0,  KEY | VALUE | PUBLIC},
    [0x22] /* sasl step  */ = {binary_parse_sasl,       SASL_STEP,     0,  KEY | VALUE | PUBLIC},
};
/* clang-format on */

/* ---- Dispatch ---- */

static inline bool has_shape(const struct packet *packet, const struct opcode *opcode)
{
    unsigned traits = opcode->traits;
    return (packet->extras_length == opcode->extras_length ||
            (packet->extras_length == 0 && traits & ANY_EXTRAS)) &&
           ((packet->key.length > 0) == (bool)(traits & KEY) || traits & ANY_KEY) &&
           (packet->value_length == 0 || traits & VALUE);
}

/* A client that frames a packet wrongly has lost its place, and so its session ends. */
static ALWAYS_INLINE enum parsed parse_packet(struct pass *pass, struct request *request,
                                              bool logged_in)
{
    static const struct opcode unknown;
    if (pass_available(pass) < PACKET_HEADER)
        return PARSED_NOTHING;
    struct packet_header header = packet_load_header(pass->at);
    const struct opcode *opcode =
        header.opcode < ARRAY_LENGTH(opcodes) ? &opcodes[header.opcode] : &unknown;
    request->packet = (struct packet_echo){
        .opaque = header.opaque,
        .opcode = header.opcode,
        .quiet = opcode->traits & QUIET,
    };

    if (unlikely(header.magic != PACKET_REQUEST)) {
        log_info("closing connection %d: not a binary request", pass->session->descriptor);
        request->packet.quiet = true;
        return binary_close(request, STATUS_OK);
    }
    size_t prefix_length = (size_t)header.extras_length + header.key_length;
    if (unlikely(prefix_length > header.body_length))
        return binary_close(request, STATUS_UNKNOWN);
    if (!logged_in && !(opcode->traits & PUBLIC))
        return binary_close(request, STATUS_DENIED);
    if (unlikely(header.key_length > CACHE_KEY_MAX))
        return binary_close(request, STATUS_INVALID);
    if (unlikely(!opcode->parse)) {
        pass->at += PACKET_HEADER;
        return binary_respond(request, STATUS_UNKNOWN, header.body_length);
    }

    if (pass_available(pass) < PACKET_HEADER + prefix_length)
        return PARSED_NOTHING;
    struct packet packet = {
        .extras = pass->at + PACKET_HEADER,
        .extras_length = header.extras_length,
        .key = {pass->at + PACKET_HEADER + header.extras_length, header.key_length},
        .value_length = header.body_length - prefix_length,
        .cas = header.cas,
    };
    if (unlikely(!has_shape(&packet, opcode)))
        return binary_close(request, STATUS_INVALID);
    pass->at += PACKET_HEADER + prefix_length;
    return opcode->parse(pass, request, &packet, opcode->variant);
}

enum parsed binary_parse(struct pass *pass, struct request *request)
{
    return parse_packet(pass, request, true);
}

enum parsed binary_parse_public(struct pass *pass, struct request *request)
{
    return parse_packet(pass, request, false);
}
