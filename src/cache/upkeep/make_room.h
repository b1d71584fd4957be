/*
 * Finding memory for a class whose arena has no free chunk, when the pool has no free page. In
 * order of preference, it comes from:
 *
 *   1. a page emptied by compacting a class with holes;
 *   2. evicting, from this class or from the one whose items earn least, until that has a page's
 *      worth of holes to compact.
 *
 * What an eviction frees stays in the worker's magazines, and an emptied page goes straight to the
 * class in need. So other workers cannot take either, and the work for one chunk is bounded.
 * It locks other items, so hold no item lock.
 */
#pragma once

#include "cache/core/allocate.h"

/* Sees to it that allocate() will succeed. False if nothing can be freed. */
bool make_room(struct cache_worker *worker, unsigned arena, unsigned class_id);

static inline struct chunk allocate_or_evict(struct cache_worker *worker, unsigned arena,
                                             unsigned class_id)
{
    struct chunk chunk = allocate(worker, arena, class_id);
    return chunk.ref || !make_room(worker, arena, class_id) ? chunk
                                                            : allocate(worker, arena, class_id);
}
