/* The classic commands that are followed by a value. */
#pragma once

#include "protocol/text/command.h"

command_parser text_parse_storage;

/*
 * A short cut for the line of a set, spelt as clients do; the caller goes on to value_parse().
 * False, with nothing done, for any other line.
 */
bool text_parse_plain_set(struct pass *pass, struct request *request);
