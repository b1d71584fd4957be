/* What a cache is told when it opens, and which of that may change while it runs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/clock.h"

#define CACHE_KEY_MAX 250
#define CACHE_ITEM_MAX ((size_t)1 << 30)
#define CACHE_MEMORY_MIN ((size_t)1 << 20)
#define CACHE_MEMORY_MAX ((size_t)256 << 30)
/* No value that a view exposes directly is longer. */
#define CACHE_INLINE_MAX 4096

/* Class ids run from 1 to CACHE_CLASSES - 1. The last holds the values that are in pieces. */
#define CACHE_CLASSES 64
#define CACHE_ARENAS_MAX 64

enum cache_queue {
    CACHE_HOT,
    CACHE_WARM,
    CACHE_COLD,
    CACHE_TEMP,
    CACHE_QUEUES,
};

enum cache_lru_mode {
    CACHE_LRU_ADAPTIVE,
    CACHE_LRU_SEGMENTED,
    CACHE_LRU_FLAT,
};

/* The settings that a running cache accepts: see cache_tune(). */
struct cache_tuning {
    enum cache_lru_mode lru_mode;
    unsigned hot_lru_pct;
    unsigned warm_lru_pct;
    double hot_max_factor;
    double warm_max_factor;
    bool temp_lru;
    uint32_t temporary_ttl; /* seconds */
    unsigned temp_lru_pct;
    bool crawler;
    uint32_t crawler_sleep_us; /* the pause after each run of pages */
    uint32_t crawler_tocrawl;  /* items per class in a requested crawl; 0 is all */
    bool automove;             /* if off, a class that has something to evict takes no one's page */

    /* With a flash tier. */
    uint32_t flash_item_size;    /* classes of smaller items stay in memory */
    uint32_t flash_item_age;     /* seconds idle, after which a value moves even with memory free */
    uint32_t flash_recache_rate; /* one in so many repeated reads brings a value back; 0 is none */
};

struct cache_event;

struct cache_config {
    size_t memory_limit; /* items, index and ghosts together */
    size_t memory_reach; /* the most that the limit may be raised to; costs only address space */
    size_t item_size_max;
    unsigned workers;     /* how many will serve requests: the first to be opened */
    unsigned arenas;      /* 0 gives one to each of those, as far as the memory limit allows */
    double growth_factor; /* between chunk sizes; 0, or one too fine, gives the finest that fits */
    unsigned chunk_min;   /* room for key and value in the smallest chunk; 0 for the least */
    unsigned hash_power;  /* start with index room for 2^n items, as far as memory allows; or 0 */
    bool hash_expand;     /* grow the index in the background, before a store has to */
    bool evict;
    bool cas;
    bool maintainer; /* without it the mode is flat */
    bool track_sizes;
    uint64_t hash_seed; /* 0 picks one at random */
    struct cache_tuning tuning;
    const struct clock *clock;
    /* Called for the kinds chosen with cache_observe(). `context` is NULL in background threads. */
    void (*observer)(void *owner, void *context, const struct cache_event *event);
    void *observer_owner;
};

struct cache_config cache_config_default(void);
