/* Moving one run of cold values to the log. */
#pragma once

#include "cache/core/worker.h"

/* How long one call waits for the disk, so that the thread can be paused or stopped. */
#define SPILL_PATIENCE_MS 250

struct spill {
    struct cache_worker *worker;
    struct iovec *spans; /* enough for any value that the log may take */
    size_t span_capacity;
    enum flash_status status; /* of the last append */
};

/*
 * Takes what would be evicted next from a class of values, and leaves stubs in its place. Returns
 * whether that freed anything. What the log cannot take is evicted if `may_evict`, and else stays.
 * Call inside a batch, which it leaves while it waits for the disk.
 */
bool spill_run(struct spill *spill, struct victim victim, bool may_evict);
