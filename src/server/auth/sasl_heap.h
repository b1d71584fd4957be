/*
 * Cyrus SASL's allocator. The library crashes after some failed allocations, and after others goes
 * on without a plug-in. So when malloc() fails, it is served from a reserve until its call returns.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

void *sasl_heap_allocate(size_t size);
void *sasl_heap_allocate_zeroes(size_t count, size_t size);
void *sasl_heap_reallocate(void *memory, size_t size);
void sasl_heap_free(void *memory);

/* Call before working on an exchange. False if the reserve might not last, so that none may. */
bool sasl_heap_begin(void);
/* Whether this thread has used the reserve since. Its exchange must then end, to give it back. */
bool sasl_heap_ran_short(void);
