/* What a connection has asked of the flash tier: see serve/deferral.h. */
#pragma once

#include "net/loop/loop.h"

struct disk_claim {
    struct read_batch *batch; /* pending, or not yet used up; else NULL */
    struct list_node in_waiting;
    int64_t short_since_ms; /* since when it has been refused memory; else 0 */
    bool is_muted; /* its client has spoken during the wait, and epoll is not to repeat it */
};

static inline void disk_claim_release(struct disk_claim *claim, struct loop *loop)
{
    list_remove(&claim->in_waiting);
    if (!claim->batch)
        return;
    counter_add(&loop->tally.get_aborted_extstore, claim->batch->pending);
    read_batch_drop(&loop->disk, claim->batch);
    claim->batch = NULL;
}
