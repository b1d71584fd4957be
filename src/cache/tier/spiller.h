/* The thread that moves values to the log: to keep memory free, and once they are old enough. */
#pragma once

#include "cache/core/worker.h"

/* Returns NULL if memory is short. Release it with free(). */
struct spiller *spiller_new(const struct cache_config *config);

/* One round. Returns whether it freed anything. */
bool spiller_step(struct cache_worker *worker);
background_round spiller_round;
