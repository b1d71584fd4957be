/* The engine's counters, each declared once, and a snapshot of them with its gauges. */
#pragma once

#include "cache/cache.h"
#include "flash/stats.h"

/* Counted per thread and per class. Class 0 takes what belongs to no class, such as a miss. */
#define CACHE_COUNTERS(X)                                                                         \
    X(hits_to_hot, "Reads that found an item in HOT")                                             \
    X(hits_to_warm, "Reads that found an item in WARM")                                           \
    X(hits_to_cold, "Reads that found an item in COLD")                                           \
    X(hits_to_temp, "Reads that found an item in TEMP")                                           \
    X(cmd_set, "Storage commands, but for compare-and-swaps")                                     \
    X(cmd_cas, "Compare-and-swaps")                                                               \
    X(total_items, "Items stored")                                                                \
    X(get_misses, "Reads that found nothing")                                                     \
    X(get_expired, "Lookups that found an expired item")                                          \
    X(get_flushed, "Lookups that found a flushed item")                                           \
    X(touch_hits, "Touches that found an item")                                                   \
    X(touch_misses, "Touches that found nothing")                                                 \
    X(delete_hits, "Deletes that found an item")                                                  \
    X(delete_misses, "Deletes that found nothing")                                                \
    X(incr_hits, "Increments applied")                                                            \
    X(incr_misses, "Increments that found nothing")                                               \
    X(decr_hits, "Decrements applied")                                                            \
    X(decr_misses, "Decrements that found nothing")                                               \
    X(cas_hits, "Compare-and-swaps applied")                                                      \
    X(cas_misses, "Compare-and-swaps that found nothing")                                         \
    X(cas_badval, "Compare-and-swaps that found another CAS")                                     \
    X(cmd_flush, "Flush commands")                                                                \
    X(store_too_large, "Stores refused as too large")                                             \
    X(store_no_memory, "Stores refused for lack of memory")                                       \
    X(outofmemory, "Allocations that failed")                                                     \
    X(evicted, "Live items removed to make room")                                                 \
    X(evicted_nonzero, "Evicted items that had a TTL")                                            \
    X(evicted_unfetched, "Evicted items that were never read")                                    \
    X(evicted_active, "Evicted items that were active")                                           \
    X(reclaimed, "Dead items freed at a queue's tail, or by a store of their key")                \
    X(expired_unfetched, "Dead items freed that were never read")                                 \
    X(crawler_reclaimed, "Dead items freed by the crawler")                                       \
    X(crawler_items_checked, "Items that the crawler looked at")                                  \
    X(lrutail_reflocked, "Items passed over at a queue's tail because they were busy")            \
    X(moves_to_cold, "Moves from HOT or WARM to COLD")                                            \
    X(moves_to_warm, "Moves from HOT or COLD to WARM")                                            \
    X(moves_within_lru, "Moves to the head of the same queue")                                    \
    X(direct_reclaims, "Times that a store had to make room itself")                              \
    X(lru_bumps_dropped, "Moves to WARM left for later because a worker's buffer was full")       \
    X(lru_crawler_starts, "Crawls begun")                                                         \
    X(lru_maintainer_juggles, "Rounds of the maintainer")                                         \
    X(slabs_moved, "Pages emptied for another use")                                               \
    X(slab_reassign_rescues, "Items moved out of a page")                                         \
    X(slab_reassign_chunk_rescues, "Pieces of large values moved out of a page")                  \
    X(slab_reassign_inline_reclaim, "Dead items freed while emptying a page")                     \
    X(slab_reassign_busy_items, "Items that were in use when their page was to be emptied")       \
    X(slab_reassign_busy_nomem, "Items that had nowhere to go when their page was to be emptied") \
    X(history_hits, "New items whose key had been evicted recently")                              \
    X(index_rebuilds, "Index stripes resized")                                                    \
    X(queue_locks, "Acquisitions of a queue's lock")                                              \
    X(slabs_locks, "Acquisitions of a slabs lock")                                                \
    X(get_oom_extstore, "Values read from flash that found no memory")                            \
    X(recache_from_extstore, "Values brought back from flash into memory")                        \
    X(miss_from_extstore, "Reads from flash that failed")                                         \
    X(badcrc_from_extstore, "Reads from flash that failed their checksum")

struct cache_counters {
#define X(name, help) uint64_t name;
    CACHE_COUNTERS(X)
#undef X
};

static inline uint64_t cache_get_hits(const struct cache_counters *counters)
{
    return counters->hits_to_hot + counters->hits_to_warm + counters->hits_to_cold +
           counters->hits_to_temp;
}

static inline uint64_t cache_stores(const struct cache_counters *counters)
{
    return counters->cmd_set + counters->cmd_cas;
}

struct cache_queue_stats {
    uint64_t items;
    uint64_t bytes;       /* its share of the class's */
    uint32_t age_seconds; /* of the tail */
};

struct cache_class_stats {
    struct cache_counters counters;
    struct cache_queue_stats queues[CACHE_QUEUES];
    uint64_t items;
    uint64_t bytes;      /* with keys and overhead */
    uint32_t chunk_size; /* 0 if the id is not in use */
    uint32_t chunks_per_page;
    uint64_t pages;
    uint64_t free_chunks;
    uint32_t evicted_idle_seconds; /* of the item evicted last */
};

/* About 32 KiB. */
struct cache_stats {
    struct cache_counters total;
    struct cache_class_stats classes[CACHE_CLASSES];
    uint64_t items;
    uint64_t bytes;
    uint64_t memory_limit;
    uint64_t page_size;
    uint64_t used_pages; /* in a class */
    uint64_t free_pages; /* resident, in no class */
    uint64_t index_bytes;
    uint64_t history_bytes;
    uint64_t charged_bytes;
    uint64_t parked_bytes;
    unsigned arenas;      /* that take new items */
    unsigned index_power; /* the index has room for about 2^n items */
    bool index_growing;
    bool crawling;
    bool moving_pages;
    double growth_factor;
    int64_t flush_seconds;    /* when the last flush took or takes effect, since opening; or 0 */
    struct flash_stats flash; /* zeros without a flash tier */
};

/* Any thread may call these, inside a batch or not, but not with a view open. */
void cache_stats(struct cache *cache, struct cache_stats *stats);
void cache_stats_reset(struct cache *cache);

/* With `track_sizes`: counts[i] is the items of size in ((i - 1) * STEP, i * STEP]. */
#define CACHE_SIZE_STEP 32
#define CACHE_SIZE_BUCKETS 32769 /* the last also takes everything above 1 MiB */
uint64_t cache_size_count(const struct cache *cache, size_t bucket);
