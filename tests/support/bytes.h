/* A growing run of bytes, for building requests and collecting replies. Zero it to start. */
#pragma once

#include "base/compiler.h"
#include "base/slice.h"

struct bytes {
    char *data; /* always followed by a NUL, once anything has been added */
    size_t length;
    size_t capacity;
};

/* Makes it `length` longer, and returns the new part. Aborts if memory is short. */
char *bytes_grow(struct bytes *bytes, size_t length);
void bytes_add(struct bytes *bytes, struct slice more);
PRINTF_LIKE(2, 3) void bytes_printf(struct bytes *bytes, const char *format, ...);
void bytes_repeat(struct bytes *bytes, const char *text, size_t times);
/* Letters with a long period, so that a misplaced piece of a value shows. */
void bytes_add_pattern(struct bytes *bytes, size_t length);
void bytes_free(struct bytes *bytes);

static inline struct slice bytes_slice(const struct bytes *bytes)
{
    return (struct slice){bytes->data ? bytes->data : "", bytes->length};
}
