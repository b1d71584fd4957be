/* The binary protocol: how a packet becomes a request. */
#pragma once

#include "protocol/core/pass.h"

request_parser binary_parse;
/* The same, but only for the opcodes that need no login. Any other ends the session. */
request_parser binary_parse_public;
