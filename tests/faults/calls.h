/*
 * The calls that can be made to fail: each with what it then returns, and its errno.
 *
 * Left out are those that cannot fail as the server uses them, such as munmap(), clock_gettime(),
 * futex(), sigwait(), and reading or writing an eventfd. CMakeLists.txt reads the names from here.
 */
#pragma once

#define FALLIBLE_CALLS(X)              \
    X(malloc, 0, ENOMEM)               \
    X(calloc, 0, ENOMEM)               \
    X(realloc, 0, ENOMEM)              \
    X(reallocarray, 0, ENOMEM)         \
    X(aligned_alloc, 0, ENOMEM)        \
    X(strdup, 0, ENOMEM)               \
    X(strndup, 0, ENOMEM)              \
    X(asprintf, -1, ENOMEM)            \
    X(open_memstream, 0, ENOMEM)       \
    X(mmap, -1, ENOMEM)                \
    X(mremap, -1, ENOMEM)              \
    X(mprotect, -1, ENOMEM)            \
    X(madvise, -1, EINVAL)             \
    X(mlock2, -1, ENOMEM)              \
    X(mlockall, -1, ENOMEM)            \
    X(pthread_create, EAGAIN, 0)       \
    X(getrandom, -1, ENOSYS)           \
    X(getrlimit, -1, EPERM)            \
    X(setrlimit, -1, EPERM)            \
    X(getrusage, -1, EPERM)            \
    X(gethostname, -1, EPERM)          \
    X(get_current_dir_name, 0, ENOMEM) \
    X(getpwnam, 0, EIO)                \
    X(setgroups, -1, EPERM)            \
    X(setgid, -1, EPERM)               \
    X(setuid, -1, EAGAIN)              \
    X(prctl, -1, EINVAL)               \
    X(getaddrinfo, EAI_MEMORY, 0)      \
    X(socket, -1, EMFILE)              \
    X(bind, -1, EADDRINUSE)            \
    X(listen, -1, EADDRINUSE)          \
    X(connect, -1, ENETUNREACH)        \
    X(accept4, -1, ENFILE)             \
    X(getsockname, -1, ENOBUFS)        \
    X(getsockopt, -1, ENOBUFS)         \
    X(setsockopt, -1, ENOBUFS)         \
    X(ioctl, -1, EINVAL)               \
    X(recv, -1, ENOMEM)                \
    X(recvfrom, -1, ENOMEM)            \
    X(recvmsg, -1, ENOMEM)             \
    X(send, -1, ENOBUFS)               \
    X(sendto, -1, ENOBUFS)             \
    X(sendmsg, -1, ENOBUFS)            \
    X(sendmmsg, -1, ENOBUFS)           \
    X(eventfd, -1, EMFILE)             \
    X(epoll_create1, -1, EMFILE)       \
    X(epoll_ctl, -1, ENOMEM)           \
    X(epoll_wait, -1, EINTR)           \
    X(poll, -1, ENOMEM)                \
    X(open, -1, ENFILE)                \
    X(fopen, 0, ENFILE)                \
    X(read, -1, EIO)                   \
    X(pread, -1, EIO)                  \
    X(write, -1, ENOSPC)               \
    X(dprintf, -1, ENOSPC)             \
    X(fallocate, -1, EOPNOTSUPP)       \
    X(fsync, -1, EIO)                  \
    X(flock, -1, ENOLCK)               \
    X(fstat, -1, EIO)                  \
    X(stat, -1, EIO)                   \
    X(access, -1, EIO)                 \
    X(lstat, -1, EIO)                  \
    X(fstatfs, -1, EIO)                \
    X(rename, -1, EIO)                 \
    X(unlink, -1, EIO)
