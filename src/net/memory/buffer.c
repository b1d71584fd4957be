/* Growing, shrinking and reusing the buffers that connections keep. */
#include "net/memory/buffer.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define SPARE_MAX (72 * KIB)
#define GROWTH_MAX MIB

static size_t size_for(size_t length)
{
    if (length <= BUFFER_TINY)
        return length;
    size_t page = (size_t)getpagesize();
    return (length + page - 1) / page * page;
}

static void unmap(struct buffer *buffer)
{
    if (buffer->data)
        munmap(buffer->data, buffer->size);
    *buffer = (struct buffer){0};
}

void buffer_pool_drain(struct buffer_pool *pool)
{
    for (size_t i = 0; i < ARRAY_LENGTH(pool->spares); i++)
        unmap(&pool->spares[i]);
}

static struct buffer *find_spare(struct buffer_pool *pool, size_t size)
{
    for (size_t i = 0; i < ARRAY_LENGTH(pool->spares); i++)
        if (pool->spares[i].size >= size && pool->spares[i].size <= 2 * size)
            return &pool->spares[i];
    return NULL;
}

/* Returns `size` bytes that begin with the old mapping, if there is one; or NULL. */
static char *obtain(const struct buffer *old, size_t size)
{
    if (size <= BUFFER_TINY)
        return malloc(size);
    void *data = old->data
                     ? mremap(old->data, old->size, size, MREMAP_MAYMOVE)
                     : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return data == MAP_FAILED ? NULL : data;
}

/* `buffer` is empty or a mapping. */
static enum buffer_status grow(struct buffer_pool *pool, struct buffer *buffer, size_t length,
                               enum quota_urgency urgency)
{
    size_t size = size_for(length);
    struct buffer *spare = buffer->data ? NULL : find_spare(pool, size);
    if (spare)
        size = spare->size;
    if (!quota_grow_buffer(pool->quota, pool->cache_worker, buffer->size, size,
                           size <= BUFFER_TINY ? QUOTA_FORCED : urgency))
        return BUFFER_OVER_QUOTA;

    char *data = spare ? spare->data : obtain(buffer, size);
    if (!data) {
        quota_shrink_buffer(pool->quota, size, buffer->size);
        counter_add(pool->failures, 1);
        return BUFFER_NO_MEMORY;
    }
    if (spare)
        *spare = (struct buffer){0};
    buffer->data = data;
    buffer->size = size;
    return BUFFER_OK;
}

static enum buffer_status relocate(struct buffer_pool *pool, struct buffer *buffer, size_t length,
                                   enum quota_urgency urgency)
{
    struct buffer moved = {0};
    enum buffer_status status = grow(pool, &moved, length, urgency);
    if (status == BUFFER_OK) {
        buffer_append(&moved, buffer_contents(buffer));
        buffer_free(pool, buffer);
        *buffer = moved;
    }
    return status;
}

enum buffer_status buffer_reserve(struct buffer_pool *pool, struct buffer *buffer, size_t length,
                                  enum quota_urgency urgency)
{
    assert(length > 0);
    size_t kept = buffer_length(buffer);
    if (buffer->size - buffer->end >= length)
        return BUFFER_OK;
    if (buffer->size <= BUFFER_TINY)
        return relocate(pool, buffer, kept + length, urgency);

    /* Each move wins back a fifth of the buffer or more, so no byte moves often. */
    if (buffer->start >= kept / 4) {
        memmove(buffer->data, buffer->data + buffer->start, kept);
        buffer->start = 0;
        buffer->end = kept;
        if (buffer->size - kept >= length)
            return BUFFER_OK;
    }
    return grow(pool, buffer, buffer->end + MAX(length, MIN(kept / 8, GROWTH_MAX)), urgency);
}

void buffer_trim(struct buffer_pool *pool, struct buffer *buffer)
{
    size_t kept = buffer_length(buffer);
    if (kept == 0)
        buffer_free(pool, buffer);
    else if (buffer->size > BUFFER_TINY && size_for(kept) < buffer->size / 4)
        relocate(pool, buffer, kept, QUOTA_FORCED);
}

void buffer_free(struct buffer_pool *pool, struct buffer *buffer)
{
    size_t size = buffer->size;
    if (size == 0)
        return;
    if (size <= BUFFER_TINY) {
        free(buffer->data);
    } else if (size <= SPARE_MAX) {
        struct buffer *spare = &pool->spares[pool->next_spare++ % ARRAY_LENGTH(pool->spares)];
        unmap(spare);
        *spare = *buffer;
    } else {
        unmap(buffer);
    }
    *buffer = (struct buffer){0};
    quota_shrink_buffer(pool->quota, size, 0);
}
