/* `stats items` and `stats slabs`: the queues and the memory of each class. */
#include "server/stats/rows.h"

static void list_queues(struct stat_sink *sink, const struct readings *now,
                        const struct cache_class_stats *class)
{
    const struct cache_queue_stats *hot = &class->queues[CACHE_HOT];
    const struct cache_queue_stats *warm = &class->queues[CACHE_WARM];
    const struct cache_queue_stats *cold = &class->queues[CACHE_COLD];
    const struct cache_queue_stats *temp = &class->queues[CACHE_TEMP];

    list_gauge(sink, "number", class->items, "Items held");
    if (now->settings.cache.maintainer) {
        list_gauge(sink, "number_hot", hot->items, "Items in HOT");
        list_gauge(sink, "number_warm", warm->items, "Items in WARM");
        list_gauge(sink, "number_cold", cold->items, "Items in COLD");
        if (now->settings.cache.tuning.temp_lru)
            list_gauge(sink, "number_temp", temp->items, "Items in TEMP");
        list_gauge(sink, "age_hot", hot->age_seconds, "Seconds that HOT's tail has been idle");
        list_gauge(sink, "age_warm", warm->age_seconds, "Seconds that WARM's tail has been idle");
    }
    list_gauge(
        sink, "age", cold->items > 0 ? cold->age_seconds : MAX(hot->age_seconds, warm->age_seconds),
        "Seconds that COLD's tail has been idle; if COLD is empty, the greater of those two");
    list_gauge(sink, "mem_requested", class->bytes, "Bytes in items, with keys and overhead");
}

void stats_items(struct stat_sink *sink, const struct readings *now,
                 const struct cache_class_stats *class)
{
    const struct cache_counters *counters = &class->counters;
    bool maintainer = now->settings.cache.maintainer;

    list_queues(sink, now, class);
    LIST_COUNTER(sink, counters, evicted);
    LIST_COUNTER(sink, counters, evicted_nonzero);
    list_gauge(sink, "evicted_time", class->evicted_idle_seconds,
               "Seconds that the item evicted last had been idle");
    LIST_COUNTER(sink, counters, outofmemory);
    list_zero(sink, "tailrepairs");
    LIST_COUNTER(sink, counters, reclaimed);
    LIST_COUNTER(sink, counters, expired_unfetched);
    LIST_COUNTER(sink, counters, evicted_unfetched);
    if (maintainer)
        LIST_COUNTER(sink, counters, evicted_active);
    LIST_COUNTER(sink, counters, crawler_reclaimed);
    LIST_COUNTER(sink, counters, crawler_items_checked);
    LIST_COUNTER(sink, counters, lrutail_reflocked);
    if (maintainer) {
        LIST_COUNTER(sink, counters, moves_to_cold);
        LIST_COUNTER(sink, counters, moves_to_warm);
        LIST_COUNTER(sink, counters, moves_within_lru);
        LIST_COUNTER(sink, counters, direct_reclaims);
        LIST_COUNTER(sink, counters, hits_to_hot);
        LIST_COUNTER(sink, counters, hits_to_warm);
        LIST_COUNTER(sink, counters, hits_to_cold);
        LIST_COUNTER(sink, counters, hits_to_temp);
    }
}

void stats_slabs(struct stat_sink *sink, const struct readings *now,
                 const struct cache_class_stats *class)
{
    (void)now;
    const struct cache_counters *counters = &class->counters;
    uint64_t chunks = class->pages * class->chunks_per_page;
    uint64_t free_chunks = MIN(class->free_chunks, chunks);

    list_gauge(sink, "chunk_size", class->chunk_size, "Bytes in each chunk");
    list_gauge(sink, "chunks_per_page", class->chunks_per_page, "Chunks in each page");
    list_gauge(sink, "total_pages", class->pages, "Pages that the class has");
    list_gauge(sink, "total_chunks", chunks, "Chunks in those pages");
    list_gauge(sink, "used_chunks", chunks - free_chunks, "Chunks in use");
    list_gauge(sink, "free_chunks", free_chunks, "Chunks not in use");
    list_zero(sink, "free_chunks_end");
    list_counter(sink, "get_hits", cache_get_hits(counters), "Reads that found an item");
    list_counter(sink, "cmd_set", cache_stores(counters), "Storage commands");
    LIST_COUNTER(sink, counters, delete_hits);
    LIST_COUNTER(sink, counters, incr_hits);
    LIST_COUNTER(sink, counters, decr_hits);
    LIST_COUNTER(sink, counters, cas_hits);
    LIST_COUNTER(sink, counters, cas_badval);
    LIST_COUNTER(sink, counters, touch_hits);
}

void stats_slab_totals(struct stat_sink *sink, const struct readings *now)
{
    const struct cache_stats *cache = &now->cache;
    uint64_t active = 0;
    for (unsigned id = 1; id < CACHE_CLASSES; id++)
        active += cache->classes[id].pages > 0;
    list_gauge(sink, "active_slabs", active, "Classes that have pages");
    list_gauge(sink, "total_malloced", (cache->used_pages + cache->free_pages) * cache->page_size,
               "Bytes in resident pages");
}
