#include "common/buffer.h"

#include <stdlib.h>

#include "common/fail.h"

void buffer_make_room(struct buffer *buffer, size_t length)
{
    size_t held = buffer_length(buffer);
    if (buffer->start > 0)
        memmove(buffer->data, buffer->data + buffer->start, held);
    buffer->start = 0;
    buffer->end = held;

    /* Leave as much again free, so that a long backlog is not moved for each addition. */
    size_t wanted = 2 * held + length;
    if (buffer->capacity >= wanted)
        return;
    buffer->data = realloc(buffer->data, wanted);
    if (!buffer->data)
        fail_errno("grow a buffer");
    buffer->capacity = wanted;
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
}
