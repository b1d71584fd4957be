/* A measurement that met an error is worthless, so the tools stop at the first one. */
#pragma once

#include <stddef.h>

#include "base/compiler.h"

/* Prints one line, after the program's name, and exits with status 1. */
_Noreturn void fail(const char *format, ...) PRINTF_LIKE(1, 2);
/* The same, with the reason that errno gives. */
_Noreturn void fail_errno(const char *action);

/* Zeroed memory, or failure. */
void *allocate(size_t count, size_t size);
