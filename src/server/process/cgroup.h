/* How much memory the kernel will let this process have. */
#pragma once

#include <stdint.h>

/*
 * The lowest limit on the process's cgroup and those above it, in version 1 or 2; UINT64_MAX if
 * there is none. `membership` is /proc/self/cgroup and `mount` is /sys/fs/cgroup, except in tests.
 */
uint64_t cgroup_memory_limit(const char *membership, const char *mount);
