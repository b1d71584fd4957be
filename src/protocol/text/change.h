/* The classic commands that change an item and bring no value. */
#pragma once

#include "protocol/text/command.h"

command_parser text_parse_arithmetic;
command_parser text_parse_delete;
