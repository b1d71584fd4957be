/* Carrying out the promotions that readers have asked for (rule L4). Hold no lock. */
#pragma once

#include "cache/core/worker.h"

/* Carries out `owner`'s bumps, unless another thread is doing so. Returns whether it did any. */
bool bumps_drain(struct cache_worker *worker, struct cache_worker *owner);
/* The same for every worker's. */
bool bumps_drain_all(struct cache_worker *worker);
