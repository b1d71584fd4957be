/* The real engine as a target: no socket, no thread and a stepped clock, so that runs repeat. */
#pragma once

#include "cache/cache.h"
#include "replay/trace.h"
#include "replay/writers.h"

struct engine_setup {
    enum cache_lru_mode mode;
    size_t memory;
    unsigned arenas; /* as for -o arenas */
    struct writers writers;
    uint64_t maintain_every; /* groups of requests; 0 is never */
};

struct engine {
    struct target target;
    struct manual_clock clock;
    struct cache *cache;
    struct cache_worker *workers[CACHE_ARENAS_MAX];
    struct cache_worker *worker; /* that serves this group */
    const struct dataset *dataset;
    struct engine_setup setup;
    uint64_t groups;
};

void engine_open(struct engine *engine, const struct dataset *dataset, struct engine_setup setup);
void engine_close(struct engine *engine);
uint64_t engine_items(struct engine *engine);

/* A length of value at which a page is a small step, in a cache of so many items. */
uint32_t engine_length_for(uint64_t items);
/* The memory limit that comes nearest to holding so many of the dataset's longest values. */
size_t engine_memory_for(const struct dataset *dataset, uint64_t items);
