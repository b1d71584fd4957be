/* Why the flash log could not do as it was asked. */
#pragma once

#include <stdbool.h>

#include "base/compiler.h"

struct flash_problem {
    char text[512]; /* one line */
};

/* Takes glibc's %m, and returns false for its caller to. */
PRINTF_LIKE(2, 3) bool flash_fail(struct flash_problem *problem, const char *format, ...);
