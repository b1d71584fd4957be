/*
 * The free memory that the spiller keeps ahead of the workers, so that they need not evict.
 *
 *     0                                    floor                                   goal
 *     | for stubs, the index, and replies    | stores go on, and the spiller works   |
 *
 * A store that would take the room below the floor waits, for as long as the spiller can help it.
 */
#pragma once

#include "cache/core/worker.h"

/* For the tier's flags, whose line every worker reads. */
static inline void set_if_changed(_Atomic bool *flag, bool value)
{
    if (load_relaxed(flag) != value)
        store_relaxed(flag, value);
}

bool room_admit_slowly(struct cache_worker *worker, size_t bytes);

/* Whether the worker may now take this much memory. If not, its operation has been deferred. */
static inline bool room_admit(struct cache_worker *worker, size_t bytes)
{
    return likely(!worker->tier.is_patient) || room_admit_slowly(worker, bytes);
}

/* The same for a copy that is only to be sent. A small one does not queue with the stores. */
bool room_admit_copy(struct cache_worker *worker, size_t bytes);

/* Says that the worker has taken all that it was admitted for. */
void room_settle(struct cache_worker *worker);

/* Whether the spiller has yet to reach its goal. */
bool room_is_wanted(struct cache *cache);
