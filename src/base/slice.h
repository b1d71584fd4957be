/* A run of bytes that someone else owns. It has no terminator: the length is the only bound. */
#pragma once

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

struct slice {
    const char *data;
    size_t length;
};

#define SLICE(literal) ((struct slice){"" literal, sizeof(literal) - 1})

static inline struct slice slice_of(const char *string)
{
    return (struct slice){string, strlen(string)};
}

static inline bool slice_equal(struct slice a, struct slice b)
{
    return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

static inline bool slice_starts_with(struct slice text, struct slice prefix)
{
    return text.length >= prefix.length &&
           slice_equal((struct slice){text.data, prefix.length}, prefix);
}

/* Removes the first `length` bytes from `text` and returns them. */
static inline struct slice slice_take(struct slice *text, size_t length)
{
    assert(length <= text->length);
    struct slice taken = {text->data, length};
    text->data += length;
    text->length -= length;
    return taken;
}

/* Copies the bytes to `out`, and returns their end there. An empty slice may have no data. */
static inline char *copy_bytes(char *out, struct slice bytes)
{
    if (bytes.length > 0)
        memcpy(out, bytes.data, bytes.length);
    return out + bytes.length;
}
