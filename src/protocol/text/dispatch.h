/* The text protocols, classic and meta: how a line becomes a request. */
#pragma once

#include "protocol/core/pass.h"
#include "protocol/syntax/line.h"

request_parser text_parse;

/* Whether the line is a storage command whose length parses, however bad the rest of it is. */
bool text_announces_value(const struct line *line, size_t *length);
