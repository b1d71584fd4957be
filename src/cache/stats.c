#include "cache/stats.h"

#include "cache/engine.h"
#include "cache/hold.h"

/* Rule T8: the workers' counters are summed when they are read. */
static struct cache_counters sum_counters(const struct cache *cache, unsigned class_id)
{
    struct cache_counters sum = {0};
    for (const struct cache_worker *worker = cache->workers; worker; worker = worker->next) {
#define X(name, help) sum.name += counter_read(&worker->counters[class_id].name);
        CACHE_COUNTERS(X)
#undef X
    }
    return sum;
}

/* A reset does not write the workers' counters: it remembers what to subtract. */
void cache_stats_reset(struct cache *cache)
{
    lock_take(&cache->stats_lock, RANK_LEAF);
    for (unsigned class_id = 0; class_id < CACHE_CLASSES; class_id++)
        cache->counts_at_reset[class_id] = sum_counters(cache, class_id);
    lock_release(&cache->stats_lock, RANK_LEAF);
    samples_reset(cache);
}

static void read_counters(struct cache *cache, struct cache_stats *stats)
{
    lock_take(&cache->stats_lock, RANK_LEAF);
    for (unsigned class_id = 0; class_id < CACHE_CLASSES; class_id++) {
        struct cache_counters *counters = &stats->classes[class_id].counters;
        *counters = sum_counters(cache, class_id);
#define X(name, help)                                        \
    counters->name -= cache->counts_at_reset[class_id].name; \
    stats->total.name += counters->name;
        CACHE_COUNTERS(X)
#undef X
    }
    lock_release(&cache->stats_lock, RANK_LEAF);
}

/* One worker may be seen to unlink an item before another is seen to link it. */
static uint64_t not_negative(uint64_t sum)
{
    return sum > INT64_MAX ? 0 : sum;
}

static void read_sizes(const struct cache *cache, unsigned class_id, struct cache_class_stats *out)
{
    for (const struct cache_worker *worker = cache->workers; worker; worker = worker->next) {
        out->items += counter_read(&worker->counters[class_id].items);
        out->bytes += counter_read(&worker->counters[class_id].bytes);
    }
    out->items = not_negative(out->items);
    out->bytes = not_negative(out->bytes);
}

static uint32_t tail_seconds(struct cache *cache, struct queue *queue)
{
    uint32_t age = 0;
    lock_take(&queue->lock, RANK_QUEUE);
    if (queue->tail)
        age = item_age(item_at(&cache->slabs, queue->tail), timeline_epoch(&cache->timeline));
    lock_release(&queue->lock, RANK_QUEUE);
    return age / STAMPS_PER_SECOND;
}

/* Items between queues are counted in COLD, so that the queues always add up to the class. */
static void read_queues(struct cache *cache, unsigned class_id, struct cache_class_stats *out)
{
    static const enum cache_queue order[] = {CACHE_HOT, CACHE_WARM, CACHE_TEMP, CACHE_COLD};
    struct lru *lru = &cache->lrus[class_id];
    uint64_t items_left = out->items;
    uint64_t bytes_left = out->bytes;
    for (size_t i = 0; i < ARRAY_LENGTH(order) && items_left > 0; i++) {
        struct queue *queue = &lru->queues[order[i]];
        struct cache_queue_stats *stats = &out->queues[order[i]];
        uint64_t queued = counter_read(&queue->items);
        stats->items = order[i] == CACHE_COLD ? items_left : MIN(queued, items_left);
        stats->bytes =
            stats->items == items_left ? bytes_left : bytes_left / items_left * stats->items;
        stats->age_seconds = tail_seconds(cache, queue);
        items_left -= stats->items;
        bytes_left -= stats->bytes;
    }
    out->evicted_idle_seconds = load_relaxed(&lru->evicted_age) / STAMPS_PER_SECOND;
}

void cache_stats(struct cache *cache, struct cache_stats *stats)
{
    const struct classes *classes = &cache->slabs.classes;
    struct slabs_usage usage;
    memset(stats, 0, sizeof *stats);
    timeline_advance(&cache->timeline);
    slabs_usage(&cache->slabs, &usage);
    read_counters(cache, stats);

    for (unsigned class_id = 1; class_id < CACHE_CLASSES; class_id++) {
        struct cache_class_stats *class = &stats->classes[class_id];
        read_sizes(cache, class_id, class);
        read_queues(cache, class_id, class);
        class->chunk_size = classes->chunk_size[class_id];
        class->chunks_per_page = classes->per_page[class_id];
        class->pages = usage.pages[class_id];
        class->free_chunks = usage.available[class_id];
        stats->items += class->items;
        stats->bytes += class->bytes;
        stats->used_pages += class->pages;
    }

    uint64_t slots = (uint64_t)cache->index.rows * cache->index.stripe_count * BUCKET_SLOTS;
    stats->memory_limit = cache->budget.limit;
    stats->page_size = SLAB_PAGE_SIZE;
    stats->free_pages = usage.idle_pages;
    stats->index_bytes = index_bytes(&cache->index);
    stats->history_bytes = history_bytes(&cache->history);
    stats->charged_bytes = cache->budget.charged;
    stats->parked_bytes = cache_parked_bytes(cache);
    stats->index_power = 64 - (unsigned)__builtin_clzll(slots - 1);
    stats->index_growing = cache->stripes_to_rebuild > 0;
    stats->crawling = cache->crawler.running || cache->crawler.requested;
    stats->moving_pages = cache->pages_moving > 0;
    stats->growth_factor = classes->growth_factor;
    stats->flush_seconds = cache->timeline.flush_seconds;
}

uint64_t cache_size_count(const struct cache *cache, size_t bucket)
{
    return cache->size_counts ? cache->size_counts[bucket] : 0;
}
