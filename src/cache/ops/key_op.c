/* The rare turns of an operation on a key. */
#include "cache/ops/key_op.h"

#include "cache/core/link.h"
#include "cache/upkeep/make_room.h"

NEVER_INLINE bool op_make_room(struct cache_worker *worker, unsigned class_id)
{
    unsigned arena = arena_id(worker->home);
    /* If a chunk is at hand, something else was lacking. */
    if (magazine_of(worker, arena, class_id)->count == 0 && make_room(worker, arena, class_id))
        return true;
    COUNT(worker, class_id, outofmemory);
    return false;
}

NEVER_INLINE void op_lookup_finish(struct key_op op, unsigned access, item_ref ref,
                                   enum cache_lookup outcome)
{
    struct cache_worker *worker = op.worker;
    if (is_observed(worker, OBSERVED_FOR_WARMING))
        exclusions_add_key(&worker->cache->warming.exclusions, op.key->hash);
    /* A lookup that is made twice is reported once. */
    bool retrying =
        op.wanted_class != 0 || (outcome == CACHE_LOOKUP_FOUND && (access & CACHE_WITH_VALUE) &&
                                 stub_needs_read(worker, worker_item(worker, ref)));
    if (is_observed(worker, CACHE_EVENT_FETCH) && !retrying &&
        ++worker->tier.lookups > worker->tier.lookups_reported) {
        struct cache_event event = {
            .kind = CACHE_EVENT_FETCH, .key = op.key->name, .lookup = outcome, .access = access};
        report_event(worker, event, ref);
    }
    if (outcome == CACHE_LOOKUP_FOUND || outcome == CACHE_LOOKUP_ABSENT)
        return;

    if (outcome == CACHE_LOOKUP_EXPIRED)
        COUNT(worker, 0, get_expired);
    else if (outcome == CACHE_LOOKUP_FLUSHED)
        COUNT(worker, 0, get_flushed);
    struct chunk dead = worker_chunk(worker, ref);
    if (access & CACHE_TO_STORE)
        COUNT(worker, item_class(dead), reclaimed);
    item_unlink(worker, op.key->hash, dead);
}
