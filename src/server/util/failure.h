/* Why something could not be done, as one line for whoever runs the server. */
#pragma once

#include <stdbool.h>
#include <sysexits.h>

#include "base/compiler.h"

struct failure {
    int status; /* to exit with, if this stops start-up: one of sysexits.h */
    char text[512];
};

/* Takes glibc's %m. */
PRINTF_LIKE(3, 4) void failure_set(struct failure *failure, int status, const char *format, ...);

/* Is false, for `return failed(...)`. */
#define failed(...) (failure_set(__VA_ARGS__), false)
/* The same, for a fault in the options. */
#define misused(failure, ...) failed(failure, EX_USAGE, __VA_ARGS__)
