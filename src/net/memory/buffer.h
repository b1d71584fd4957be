/*
 * A queue of bytes that a connection keeps between turns, paid for out of the quota.
 *
 *     data | consumed | contents | room |
 *          0          ^ start    ^ end  ^ size
 *
 * Only tiny buffers come from malloc(). The rest are mappings of their own, so that what is
 * refunded to the cache has really left the process.
 */
#pragma once

#include "base/counter.h"
#include "net/memory/quota.h"

/* A buffer no larger is never refused: the connection limit bounds them all. */
#define BUFFER_TINY KIB

/* Zeros are an empty buffer. It may be freed to another pool than it came from. */
struct buffer {
    char *data; /* aligned as malloc() would */
    size_t start;
    size_t end;
    size_t size;
};

/* One worker's access to the quota, with a few freed mappings kept for reuse. */
struct buffer_pool {
    struct quota *quota;
    struct cache_worker *cache_worker;
    counter *failures; /* of the system to give memory */
    struct buffer spares[4];
    unsigned next_spare;
};

void buffer_pool_drain(struct buffer_pool *pool);

enum buffer_status {
    BUFFER_OK,
    BUFFER_OVER_QUOTA,
    BUFFER_NO_MEMORY,
};

/* Makes room for `length` bytes at buffer_end(). The contents may move. */
enum buffer_status buffer_reserve(struct buffer_pool *pool, struct buffer *buffer, size_t length,
                                  enum quota_urgency urgency);
/* Moves the contents to a smaller buffer, if they fill little of this one. */
void buffer_trim(struct buffer_pool *pool, struct buffer *buffer);
void buffer_free(struct buffer_pool *pool, struct buffer *buffer);

static inline size_t buffer_length(const struct buffer *buffer)
{
    return buffer->end - buffer->start;
}

static inline struct slice buffer_contents(const struct buffer *buffer)
{
    return buffer->data ? (struct slice){buffer->data + buffer->start, buffer_length(buffer)}
                        : SLICE("");
}

static inline char *buffer_end(const struct buffer *buffer)
{
    return buffer->data + buffer->end;
}

/* Takes in bytes that were written at buffer_end(). */
static inline void buffer_commit(struct buffer *buffer, size_t length)
{
    buffer->end += length;
}

static inline void buffer_consume(struct buffer *buffer, size_t length)
{
    buffer->start += length;
}

/* The room must have been reserved. */
static inline void buffer_append(struct buffer *buffer, struct slice bytes)
{
    assert(buffer->data && bytes.length <= buffer->size - buffer->end);
    memcpy(buffer_end(buffer), bytes.data, bytes.length);
    buffer->end += bytes.length;
}
