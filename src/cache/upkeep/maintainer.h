/*
 * The maintainer (rule L8): carries out bumps, tidies the queues, resizes the index, follows the
 * memory limit and schedules the crawler. Workers do each of these themselves when they must, so
 * nothing but speed depends on it keeping up.
 */
#pragma once

#include "cache/core/worker.h"

/* Returns NULL if memory is short. Free it with free(). */
struct maintainer *maintainer_new(void);

/* One round of its work, outside a batch. Returns whether there was any. */
bool maintainer_step(struct cache_worker *worker);
/* The maintainer thread's round. `context` is its worker. */
int64_t maintainer_round(void *context);

/* Wakes the maintainer, unless it is about to wake anyway. */
void maintainer_nudge(struct cache *cache);
