/* Describing options: for -h, -V and -i, and for the manual. */
#pragma once

#include "server/options/option.h"

/* "-m, --memory-limit=MEGABYTES", or "-o lru_crawler, no_lru_crawler". */
struct option_text option_synopsis(const struct option_spec *option);
/* The default as it would be typed; empty if there is none worth stating. */
struct option_text option_default(const struct option_spec *option);

/* Prints whichever of them the settings ask for, on stdout. Returns whether there was one. */
bool help_print_requested(const struct settings *settings, const char *program);
