/* What musl or an older glibc lacks. A kernel that lacks something refuses it while running. */
#pragma once

#include <errno.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23 /* Linux 5.14 */
#endif

#ifndef TEMP_FAILURE_RETRY
#define TEMP_FAILURE_RETRY(call)                 \
    ({                                           \
        __typeof__(call) result_;                \
        do                                       \
            result_ = (call);                    \
        while (result_ == -1 && errno == EINTR); \
        result_;                                 \
    })
#endif

/* The type of the count differs between the libraries. */
static inline struct msghdr message_of(struct iovec *spans, size_t count)
{
    struct msghdr message = {.msg_iov = spans};
    message.msg_iovlen = (__typeof__(message.msg_iovlen))count;
    return message;
}

/* Gives the heap's free pages back to the system. musl does that by itself. */
static inline void heap_trim(void)
{
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}
