/* Why a layer could not do as it was asked. */
#pragma once

#include <stdbool.h>

#include "base/compiler.h"

struct problem {
    char text[512]; /* one line */
    bool usage;     /* a setting is wrong, rather than the system unwilling */
};

/* These take glibc's %m, and return false for their caller to. */
PRINTF_LIKE(3, 4)
bool problem_describe(struct problem *problem, bool usage, const char *format, ...);
#define problem_set(problem, ...) problem_describe(problem, false, __VA_ARGS__)
#define problem_set_usage(problem, ...) problem_describe(problem, true, __VA_ARGS__)
