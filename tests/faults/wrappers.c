/*
 * Linked into the real server, this makes one call fail: with FAIL=mmap:3, the third mmap().
 *
 * On stdout it says when it has done so, and at exit how often each function was called. It aborts
 * if the cache is damaged when it closes, or if a descriptor is left open.
 */
#include <dirent.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/compiler.h"
#include "cache/admin.h"
#include "cache/hold.h"
#include "faults/calls.h"
#include "faults/doom.h"
#include "faults/libraries.h"

/* Every argument and result of these functions travels in an integer register. */
#define X(function, failure, error)                                                               \
    static _Atomic unsigned function##_calls;                                                     \
    long __real_##function(long, ...);                                                            \
    long __wrap_##function(long a, long b, long c, long d, long e, long f);                       \
    long __wrap_##function(long a, long b, long c, long d, long e, long f)                        \
    {                                                                                             \
        if (verdict == UNDECIDED ? !is_doomed(#function, ++function##_calls) : verdict == SPARED) \
            return __real_##function(a, b, c, d, e, f);                                           \
        errno = (error);                                                                          \
        return (failure);                                                                         \
    }
FALLIBLE_CALLS(X)
#undef X

static void require(bool condition, const char *complaint)
{
    if (!condition) {
        fprintf(stderr, "%s\n", complaint);
        abort();
    }
}

__typeof__(cache_close) __real_cache_close, __wrap_cache_close;

void __wrap_cache_close(struct cache *cache)
{
    cache_pause(cache);
    const char *complaint = cache_check(cache);
    require(!complaint, complaint);
    require(cache_parked_bytes(cache) == 0, "an item is still held");
    __real_cache_close(cache);
}

static unsigned count_descriptors(void)
{
    DIR *directory = opendir("/proc/self/fd");
    require(directory, "cannot list the descriptors");
    unsigned count = 0;
    while (readdir(directory))
        count++;
    closedir(directory);
    return count;
}

/* OpenSSL leaks if its one-time set-up fails, but the server then exits at once. */
static bool may_leak;

int __lsan_is_turned_off(void);

int __lsan_is_turned_off(void)
{
    return may_leak;
}

int __real_main(int argc, char **argv);
int __wrap_main(int argc, char **argv);

int __wrap_main(int argc, char **argv)
{
    unsigned descriptors = count_descriptors();
    libraries_begin();
    const char *fault = getenv("FAIL");
    doom_choose(fault);
    int status = __real_main(argc, argv);
    doom_choose(NULL);
    may_leak = status != 0 && fault && strstr(fault, "openssl:") == fault;
    require(count_descriptors() == descriptors, "a descriptor has leaked");
#define X(function, failure, error) printf("called %s %u\n", #function, function##_calls);
    FALLIBLE_CALLS(X)
#undef X
    libraries_report();
    return status;
}
