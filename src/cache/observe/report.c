/* A cache's statistics, added up over its arenas. */
#include "cache/stats.h"

#include "cache/observe/samples.h"
#include "cache/observe/totals.h"
#include "cache/upkeep/crawler.h"
#include "cache/upkeep/mover.h"

void cache_stats_reset(struct cache *cache)
{
    totals_reset(cache);
    samples_reset(cache);
}

static uint32_t tail_seconds(struct cache *cache, struct queue *queue)
{
    uint32_t age = 0;
    lock_take(&queue->lock, RANK_QUEUE);
    if (queue->tail)
        age = item_age(item_at(&cache->pages, queue->tail), time_stamps(&cache->time));
    lock_release(&queue->lock, RANK_QUEUE);
    return age / STAMPS_PER_SECOND;
}

/* Counts add up, and an age is the greatest of any arena. */
static void add_arena(struct cache *cache, struct arena *arena, struct cache_class_stats *class,
                      unsigned class_id)
{
    struct lru *lru = &arena->lrus[class_id];
    class->pages += slabs_pages_of(&arena->slabs, class_id);
    class->free_chunks += slabs_available(&arena->slabs, class_id);
    uint32_t evicted_seconds = lru_evicted_age(lru) / STAMPS_PER_SECOND;
    class->evicted_idle_seconds = MAX(class->evicted_idle_seconds, evicted_seconds);
    for (enum cache_queue id = 0; id < CACHE_QUEUES; id++) {
        uint64_t items = queue_items(&lru->queues[id]);
        uint32_t seconds = items > 0 ? tail_seconds(cache, &lru->queues[id]) : 0;
        class->queues[id].items += items;
        class->queues[id].age_seconds = MAX(class->queues[id].age_seconds, seconds);
    }
}

/* Items between queues are counted in COLD, so that the queues always add up to the class. */
static void share_out(struct cache_class_stats *class)
{
    static const enum cache_queue order[] = {CACHE_HOT, CACHE_WARM, CACHE_TEMP, CACHE_COLD};
    uint64_t items_left = class->items;
    uint64_t bytes_left = class->bytes;
    for (size_t i = 0; i < ARRAY_LENGTH(order); i++) {
        struct cache_queue_stats *queue = &class->queues[order[i]];
        queue->items = order[i] == CACHE_COLD ? items_left : MIN(queue->items, items_left);
        queue->bytes =
            queue->items == items_left ? bytes_left : bytes_left / items_left * queue->items;
        items_left -= queue->items;
        bytes_left -= queue->bytes;
    }
}

void cache_stats(struct cache *cache, struct cache_stats *stats)
{
    const struct classes *classes = &cache->pages.classes;
    memset(stats, 0, sizeof *stats);
    time_advance(&cache->time);
    totals_read(cache, stats);

    for (unsigned class_id = 1; class_id < CACHE_CLASSES; class_id++) {
        struct cache_class_stats *class = &stats->classes[class_id];
        FOR_EACH_ARENA(arena, cache)
            add_arena(cache, arena, class, class_id);
        share_out(class);
        class->chunk_size = classes->chunk_size[class_id];
        class->chunks_per_page = classes->per_page[class_id];
        stats->items += class->items;
        stats->bytes += class->bytes;
        stats->used_pages += class->pages;
    }

    if (cache->tier.is_started) {
        flash_stats(cache->tier.flash, &stats->flash);
        stats->items -= MIN(stats->flash.orphans, stats->items);
    }

    uint64_t slots = index_slots(&cache->index, index_rows(&cache->index));
    stats->memory_limit = budget_limit(&cache->budget);
    stats->page_size = SLAB_PAGE_SIZE;
    stats->free_pages = pages_idle(&cache->pages);
    size_t tiles = index_bytes(&cache->index) / sizeof(struct tile);
    stats->index_bytes = tiles * TILE_ROWS * sizeof(struct bucket);
    stats->history_bytes = tiles * sizeof(struct tile) - stats->index_bytes;
    stats->charged_bytes = budget_charged(&cache->budget);
    stats->parked_bytes = pages_parked(&cache->pages) * SLAB_PAGE_SIZE;
    stats->arenas = cache->settings.arenas_in_use;
    stats->index_power = 64 - (unsigned)__builtin_clzll(slots - 1);
    stats->index_growing = index_is_resizing(&cache->index);
    stats->crawling = crawler_is_busy(cache->crawler);
    stats->moving_pages = mover_is_busy(cache);
    stats->growth_factor = classes->growth_factor;
    stats->flush_seconds = time_flush_seconds(&cache->time);
}

uint64_t cache_size_count(const struct cache *cache, size_t bucket)
{
    /* One arena may count an item in, and another count it out. */
    uint32_t count = 0;
    FOR_EACH_ARENA(arena, cache)
        count += arena->size_counts ? arena->size_counts[bucket] : 0;
    return count > INT32_MAX ? 0 : count;
}
