/* Why a layer could not do as it was asked. */
#pragma once

#include <stdbool.h>

#include "base/compiler.h"

struct problem {
    char text[512]; /* one line */
    bool usage;     /* a setting is wrong, rather than the system unwilling */
};

/* Both take glibc's %m, and return false for their caller to. */
PRINTF_LIKE(2, 3) bool problem_set(struct problem *problem, const char *format, ...);
PRINTF_LIKE(2, 3) bool problem_set_usage(struct problem *problem, const char *format, ...);
