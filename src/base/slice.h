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

#define VECTOR_BYTES 16

/* Whether two vectors, overlapping if need be, cover this many bytes exactly. */
static inline bool is_two_vectors(size_t length)
{
    return length - VECTOR_BYTES <= VECTOR_BYTES;
}

/* The same as copy_bytes(), with no call for a key of the usual length. */
static inline char *copy_key(char *out, struct slice key)
{
    if (!is_two_vectors(key.length))
        return copy_bytes(out, key);
    size_t last = key.length - VECTOR_BYTES;
    memcpy(out, key.data, VECTOR_BYTES);
    memcpy(out + last, key.data + last, VECTOR_BYTES);
    return out + key.length;
}
