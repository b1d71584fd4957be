/* What the sanitizers must be told. Without them, it costs nothing. */
#pragma once

#include "base/compiler.h"
#include "base/slice.h"

/* Which parts of our own allocators' memory are free. */
#if WITH_ASAN
#include <sanitizer/asan_interface.h>
#define poison ASAN_POISON_MEMORY_REGION
#define unpoison ASAN_UNPOISON_MEMORY_REGION
#else
#define poison(address, size) ((void)(address), (void)(size))
#define unpoison(address, size) ((void)(address), (void)(size))
#endif

/*
 * Reading memory that other threads may be writing or freeing, on the promise to throw the result
 * away unless lock_is_unchanged(). The sanitizers are told to let these reads, and no others, pass.
 */
#if WITH_TSAN
void AnnotateIgnoreReadsBegin(const char *file, int line);
void AnnotateIgnoreReadsEnd(const char *file, int line);
#define racy_reads_begin() AnnotateIgnoreReadsBegin(__FILE__, __LINE__)
#define racy_reads_end() AnnotateIgnoreReadsEnd(__FILE__, __LINE__)
#else
#define racy_reads_begin() ((void)0)
#define racy_reads_end() ((void)0)
#endif

/* The source must be mapped, but may be poisoned. */
#if WITH_ASAN
static inline WITHOUT_ASAN void racy_copy(void *to, const void *from, size_t length)
{
    for (size_t i = 0; i < length; i++)
        ((char *)to)[i] = ((const volatile char *)from)[i];
}
#else
#define racy_copy memcpy
#endif
