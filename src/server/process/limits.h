/* What -c, -k, -m and -r need from the system. Whatever it refuses is a warning: the server runs
 * on. */
#pragma once

#include "cache/cache.h"
#include "server/options/settings.h"

/* Raises the resource limits. Call while still root. */
void limits_raise(const struct settings *settings, uint64_t descriptors);
/* Locks memory and allows core dumps. Call after changing user, with the cache open. */
void limits_apply(const struct settings *settings, struct cache *cache);
/* Warns if a full cache would not fit in the cgroup. */
void limits_check_memory(const struct settings *settings);
