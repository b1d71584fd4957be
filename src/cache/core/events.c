/* Describing an item to the observer. */
#include "cache/core/events.h"

#include "cache/core/stub.h"

NEVER_INLINE void report_event(struct cache_worker *worker, struct cache_event event, item_ref ref)
{
    const struct cache *cache = worker->cache;
    if (ref) {
        const struct item *item = worker_item(worker, ref);
        event.key = item_key(item);
        event.value_length = item_full_length(item);
        event.class_id = (uint8_t)item_class(worker_chunk(worker, ref));
        event.seconds_left = expiry_seconds_left(load_relaxed(&item->expiry), worker->now_ms);
        event.idle_seconds = item_age(item, worker_stamps(worker)) / STAMPS_PER_SECOND;
        event.fetched = item->fetched;
    }
    cache->config.observer(cache->config.observer_owner, worker->context, &event);
}
