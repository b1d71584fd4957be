/* The meta commands that read an item. */
#pragma once

#include "protocol/text/command.h"

command_parser meta_parse_get;
command_parser meta_parse_debug;
