/* The binary commands that read or change an item. */
#pragma once

#include "protocol/binary/command.h"

/* Variants. A storage opcode's is its cache_store_mode. */
enum {
    GIVES_KEY = 1 << 0,
    GIVES_VALUE = 1 << 1,
    DECREMENTS = 1 << 2,
};

opcode_parser binary_parse_get;
opcode_parser binary_parse_storage;
opcode_parser binary_parse_arithmetic;
opcode_parser binary_parse_delete;
