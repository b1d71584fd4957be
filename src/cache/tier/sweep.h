/* Freeing a segment of a full log, and choosing which of its values are written again. */
#pragma once

#include "cache/core/worker.h"

/* For the thread that appends. It waits for the disk, so call it outside a batch. */
void sweep_segment(struct cache_worker *worker, unsigned patience_ms);
