/* The text commands that name no key. */
#pragma once

#include "protocol/text/command.h"

enum greeting {
    NO_OP,
    VERSION,
    QUIT,
};

/* Its variant is a greeting. */
command_parser text_parse_greeting;
command_parser text_parse_flush;
command_parser text_parse_verbosity;
