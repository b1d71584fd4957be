/* -e: loading the cache at start-up and saving it at the stop. See docs/restart.md. */
#pragma once

#include "cache/cache.h"
#include "server/process/notifier.h"
#include "server/restart/file.h"

struct restart {
    struct restart_file file;
    struct cache_worker *worker; /* NULL without -e, and then these functions do nothing */
    const struct notifier *notifier;
    uint64_t boot_id;
    bool restored; /* the cache is as an earlier process left it */
};

/* Call as the user who will save, and before the sandbox. `path` may be NULL. */
bool restart_open(struct restart *restart, const char *path, struct cache *cache,
                  const struct notifier *notifier, struct failure *failure);
/* Instead, for --no-save: what was saved would be stale by the time that saving is on again. */
bool restart_forget(const char *path, struct failure *failure);
/* Before the cache's threads start. A file that cannot be used is no failure: it is set aside. */
bool restart_load(struct restart *restart, struct failure *failure);
/* Once they are idle for good. Empties the cache. */
bool restart_save(struct restart *restart, struct failure *failure);
/* Before the cache closes. Accepts a `restart` that is zeroed, or that failed to open. */
void restart_close(struct restart *restart);
