/* A queue of bytes that grows as needed: written at its end, consumed from its start. */
#pragma once

#include "base/compiler.h"
#include "base/slice.h"

struct buffer {
    char *data;
    size_t start;
    size_t end;
    size_t capacity;
};

void buffer_make_room(struct buffer *buffer, size_t length);
void buffer_free(struct buffer *buffer);

/* Returns room for `length` more bytes. buffer_commit() says how far it was filled. */
static inline char *buffer_reserve(struct buffer *buffer, size_t length)
{
    if (unlikely(buffer->capacity - buffer->end < length))
        buffer_make_room(buffer, length);
    return buffer->data + buffer->end;
}

static inline void buffer_commit(struct buffer *buffer, const char *end)
{
    buffer->end = (size_t)(end - buffer->data);
}

static inline size_t buffer_length(const struct buffer *buffer)
{
    return buffer->end - buffer->start;
}

static inline struct slice buffer_contents(const struct buffer *buffer)
{
    return (struct slice){buffer->data + buffer->start, buffer_length(buffer)};
}

static inline void buffer_consume(struct buffer *buffer, size_t length)
{
    buffer->start += length;
    if (buffer->start == buffer->end)
        buffer->start = buffer->end = 0;
}

/* Copies `bytes` to `out` and returns the end. */
static inline char *put(char *out, struct slice bytes)
{
    memcpy(out, bytes.data, bytes.length);
    return out + bytes.length;
}
