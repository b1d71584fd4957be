/* What OpenSSL has allocated, counted by standing between it and malloc(). */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* False if OpenSSL was at work before the program began, and so could not be given an allocator. */
bool tls_heap_is_counted(void);

/* Adds this thread's allocations since its last call to the total. Returns their net size. */
ptrdiff_t tls_heap_settle(void);
size_t tls_heap_size(void);
/* How many of this thread's allocations have failed. */
unsigned tls_heap_failures(void);
