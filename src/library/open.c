/* The public functions that concern a cache as a whole. */
#include <stdlib.h>

#include "cache/stats.h"
#include "library/handle.h"
#include "library/sized.h"

const char *hearth_status_text(enum hearth_status status)
{
    switch (status) {
    case HEARTH_OK:
        return "success";
    case HEARTH_NOT_FOUND:
        return "no such key";
    case HEARTH_BUFFER_TOO_SMALL:
        return "the buffer is too small for the value";
    case HEARTH_ITEM_TOO_LARGE:
        return "the item is too large for the cache";
    case HEARTH_NO_MEMORY:
        return "out of memory";
    case HEARTH_INVALID:
        return "invalid argument";
    }
    return "unknown status";
}

static bool configure(struct cache_config *config, const struct hearth_options *options)
{
    *config = cache_config_default();
    if (options->memory_limit)
        config->memory_limit = options->memory_limit;
    config->memory_reach = config->memory_limit;

    size_t item_ceiling = MIN(config->memory_limit / 2, CACHE_ITEM_MAX);
    config->item_size_max =
        options->item_size_max ? options->item_size_max : MIN(config->item_size_max, item_ceiling);
    return config->memory_limit >= CACHE_MEMORY_MIN && config->memory_limit <= CACHE_MEMORY_MAX &&
           config->item_size_max >= KIB && config->item_size_max <= item_ceiling;
}

enum hearth_status hearth_open(struct hearth **cache, const struct hearth_options *options,
                               size_t options_size)
{
    if (!cache)
        return HEARTH_INVALID;
    *cache = NULL;

    struct hearth_options known = {0};
    if (options) {
        if (options_size < SIZE_THROUGH(struct hearth_options, item_size_max) ||
            !sized_is_understood(options, options_size, sizeof known))
            return HEARTH_INVALID;
        sized_copy(&known, sizeof known, options, options_size);
    }
    struct cache_config config;
    if (!configure(&config, &known))
        return HEARTH_INVALID;
    *cache = handle_open(config);
    return *cache ? HEARTH_OK : HEARTH_NO_MEMORY;
}

void hearth_close(struct hearth *cache)
{
    if (cache)
        handle_close(cache);
}

enum hearth_status hearth_get_stats(struct hearth *cache, struct hearth_stats *stats,
                                    size_t stats_size)
{
    if (!cache || !stats || stats_size < SIZE_THROUGH(struct hearth_stats, evictions))
        return HEARTH_INVALID;
    /* Too large for a stack of unknown size. */
    struct cache_stats *all = malloc(sizeof *all);
    if (!all)
        return HEARTH_NO_MEMORY;
    cache_stats(cache->engine, all);
    struct hearth_stats known = {
        .memory_limit = all->memory_limit,
        .items = all->items,
        .bytes = all->bytes,
        .hits = cache_get_hits(&all->total),
        .misses = all->total.get_misses,
        .stores = all->total.total_items,
        .evictions = all->total.evicted,
    };
    free(all);
    sized_copy(stats, stats_size, &known, sizeof known);
    return HEARTH_OK;
}
