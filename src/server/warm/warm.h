/*
 * --warm-from: copying another node's items in the background. See docs/warming.md, copy.h for the
 * stages, and cache/warming.h for what keeps an old value from coming back.
 *
 * Every function but the first accepts NULL, which stands for no copy.
 */
#pragma once

#include "cache/cache.h"
#include "server/options/settings.h"
#include "server/util/failure.h"
#include "server/warm/progress.h"

struct warm;

/*
 * Checks the options and reads their files, so call it before privileges are dropped. Whatever goes
 * wrong later fails only the copy. Close `*opened` even if this fails.
 */
bool warm_open(struct warm **opened, const struct settings *settings, struct cache *cache,
               struct failure *failure);
/* Starts to connect now, for a process that is about to lose the right to. It may block on DNS. */
void warm_dial(struct warm *warm);
/* Instead of starting: the cache has been restored, and knows better than the source. */
void warm_forgo(struct warm *warm);
/* Before any client is served. */
void warm_start(struct warm *warm);
void warm_stop(struct warm *warm);
/* Before the cache closes. */
void warm_close(struct warm *warm);

/* From any thread. */
struct warm_progress warm_progress(const struct warm *warm);
