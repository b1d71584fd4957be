/* The text protocol's login. */
#pragma once

#include "protocol/core/pass.h"

/* The parser for a client that has yet to log in. No request of its making reaches the cache. */
request_parser text_parse_password;
