/* The outcome of one read or write on a stream that never blocks. */
#pragma once

#include <stddef.h>
#include <sys/uio.h>

enum io_status {
    IO_DONE,
    IO_BLOCKED, /* a read found nothing, or a write was cut short */
    IO_ENDED,   /* the peer will send no more; never with bytes */
    IO_FAILED,
};

struct io {
    size_t bytes;
    enum io_status status;
};

static inline size_t spans_length(const struct iovec *spans, size_t count)
{
    size_t length = 0;
    for (size_t i = 0; i < count; i++)
        length += spans[i].iov_len;
    return length;
}

/* Cuts the spans down to their first `limit` bytes. Returns how many are left. */
static inline size_t spans_limit(struct iovec *spans, size_t count, size_t limit)
{
    for (size_t i = 0; i < count; i++) {
        if (spans[i].iov_len >= limit) {
            spans[i].iov_len = limit;
            return i + 1;
        }
        limit -= spans[i].iov_len;
    }
    return count;
}
