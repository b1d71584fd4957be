/* The classic commands that read an item. */
#pragma once

#include "protocol/text/command.h"

command_parser text_parse_get;
command_parser text_parse_touch;

/* A short cut for the commonest line, spelt as clients do. False, with nothing done, for others. */
bool text_parse_lone_get(struct pass *pass, struct request *request);

/* For a get whose line is too long to wait for. `line` holds its first words. */
command_parser text_parse_endless_get;
/* Takes over from text_parse() while a session is LISTING. */
request_parser text_parse_listed;
/* A short cut for the keys that one space follows. Returns how many requests it has filled. */
size_t text_parse_inner_keys(struct pass *pass, struct request *first, size_t room);
