/* Structures that a caller passes with their size, and so may be of an older or a newer release. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "base/compiler.h"

/* The least size that has the field. Name a structure's last field in its first release. */
#define SIZE_THROUGH(type, field) (offsetof(type, field) + sizeof(((type *)0)->field))

/* Whether the caller's structure asks for nothing that this release does not know of. */
static inline bool sized_is_understood(const void *theirs, size_t their_size, size_t our_size)
{
    for (size_t i = our_size; i < their_size; i++) {
        if (((const char *)theirs)[i] != 0)
            return false;
    }
    return true;
}

/* Copies the fields that both have, and zeroes the rest. */
static inline void sized_copy(void *to, size_t to_size, const void *from, size_t from_size)
{
    memset(to, 0, to_size);
    memcpy(to, from, MIN(to_size, from_size));
}
