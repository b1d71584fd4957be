/* Tells AddressSanitizer which parts of our own allocators' memory are free. Else does nothing. */
#pragma once

#include "base/compiler.h"

#if WITH_ASAN
#include <sanitizer/asan_interface.h>
#define poison ASAN_POISON_MEMORY_REGION
#define unpoison ASAN_UNPOISON_MEMORY_REGION
#else
#define poison(address, size) ((void)(address), (void)(size))
#define unpoison(address, size) ((void)(address), (void)(size))
#endif
