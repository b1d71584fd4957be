/* Why the network layer could not do as it was asked. */
#pragma once

#include <stdbool.h>

#include "base/compiler.h"

struct net_error {
    char text[512]; /* one line */
    bool usage;     /* a setting is wrong, rather than the system unwilling */
};

/* Both take glibc's %m, and return false for their caller to. */
PRINTF_LIKE(2, 3) bool net_bad_setting(struct net_error *error, const char *format, ...);
PRINTF_LIKE(2, 3) bool net_failure(struct net_error *error, const char *format, ...);
