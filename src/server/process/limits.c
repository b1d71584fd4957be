/* Raising resource limits, locking memory, and checking that the cache will fit. */
#include "server/process/limits.h"

#include <inttypes.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/log.h"
#include "cache/admin.h"
#include "server/process/cgroup.h"

/* It converts to both the enum of glibc and the int of musl. */
typedef uint8_t resource_id;

/* Gets as near to `wanted` as is permitted, and never lowers a limit. Returns the one in force. */
static rlim_t raise_limit(resource_id resource, rlim_t wanted)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0)
        return 0;
    if (limit.rlim_cur >= wanted)
        return limit.rlim_cur;
    if (setrlimit(resource, &(struct rlimit){wanted, MAX(wanted, limit.rlim_max)}) == 0)
        return wanted;
    if (setrlimit(resource, &(struct rlimit){limit.rlim_max, limit.rlim_max}) == 0)
        return limit.rlim_max;
    return limit.rlim_cur;
}

void limits_raise(const struct settings *settings, uint64_t descriptors)
{
    rlim_t allowed = raise_limit(RLIMIT_NOFILE, descriptors);
    if (allowed < descriptors)
        log_warning("-c %u needs %ju descriptors, but the limit (ulimit -n) is %ju",
                    settings->net.max_connections, (uintmax_t)descriptors, (uintmax_t)allowed);

    if (settings->core_dumps && raise_limit(RLIMIT_CORE, RLIM_INFINITY) == 0)
        log_warning("-r has no effect: the limit on core dumps (ulimit -c) is 0");
    if (settings->lock_memory)
        raise_limit(RLIMIT_MEMLOCK, RLIM_INFINITY);
}

/* Under a finite limit the whole process is refused: reserved address space would count. */
static bool lock_process(void)
{
    struct rlimit limit;
    bool unlimited = geteuid() == 0 ||
                     (getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY);
    return unlimited && mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) == 0;
}

void limits_apply(const struct settings *settings, struct cache *cache)
{
    if (settings->lock_memory && !lock_process() && !cache_lock_memory(cache))
        log_warning("-k has no effect: cannot lock %zu MiB (see ulimit -l): %m",
                    settings->cache.memory_limit / MIB);
    /* Changing user turns core dumps off. */
    if (settings->core_dumps && prctl(PR_SET_DUMPABLE, 1) != 0)
        log_warning("-r has no effect: %m");
}

/* What the process may hold beyond 1.05 times -m. See docs/memory.md. */
static uint64_t memory_overhead(const struct net_config *net)
{
    return 16 * MIB + (MAX(net->max_connections, 1024) - 1024) * KIB +
           (MAX(net->workers, 4) - 4) * (6 * MIB / 10);
}

void limits_check_memory(const struct settings *settings)
{
    uint64_t limit = cgroup_memory_limit("/proc/self/cgroup", "/sys/fs/cgroup");
    uint64_t overhead = memory_overhead(&settings->net);
    uint64_t bound = settings->cache.memory_limit * 21 / 20 + overhead;
    if (bound <= limit)
        return;
    uint64_t fitting = (limit - MIN(limit, overhead)) * 20 / 21;
    log_warning("with -m %zu the server may take %" PRIu64 " MiB, but the cgroup's memory limit "
                "is %" PRIu64 " MiB, so the kernel may kill it; the most that fits is -m %" PRIu64,
                settings->cache.memory_limit / MIB, (bound + MIB - 1) / MIB, limit / MIB,
                fitting / MIB);
}
