/* Logging in: with a password in the text protocol, or through SASL in the binary one. */
#pragma once

#include "protocol/binary.h"

/* The parser for a client that has yet to log in. No request of its making reaches the cache. */
request_parser login_parse;

enum sasl_verb {
    SASL_LIST,
    SASL_START,
    SASL_STEP,
};

/* Its variant is a sasl_verb. */
opcode_parser login_parse_sasl;

/* Returns the session's SASL state, if it has any, to the host. */
void login_end(struct session *session, const struct host *host);
