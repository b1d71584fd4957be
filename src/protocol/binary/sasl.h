/* The binary protocol's login. */
#pragma once

#include "protocol/binary/command.h"

enum sasl_verb {
    SASL_LIST,
    SASL_START,
    SASL_STEP,
};

/* Its variant is a sasl_verb. */
opcode_parser binary_parse_sasl;
