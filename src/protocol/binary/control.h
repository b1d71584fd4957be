/* The binary commands that touch no item. */
#pragma once

#include "protocol/binary/command.h"

enum greeting {
    NO_OP,
    VERSION,
    QUIT,
};

/* Its variant is a greeting. */
opcode_parser binary_parse_greeting;
opcode_parser binary_parse_flush;
opcode_parser binary_parse_stat;
