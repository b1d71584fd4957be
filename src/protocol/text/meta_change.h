/* The meta commands that change an item. */
#pragma once

#include "protocol/text/command.h"

command_parser meta_parse_set;
command_parser meta_parse_delete;
command_parser meta_parse_arithmetic;
