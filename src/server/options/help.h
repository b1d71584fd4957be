/* What -h, -V and -i print. */
#pragma once

#include "server/options/settings.h"

/* Prints whichever of them the settings ask for, on stdout. Returns whether there was one. */
bool help_print_requested(const struct settings *settings, const char *program);
