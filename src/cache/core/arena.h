/* An arena: slabs and queues of its own, in which its workers allocate, shuffle and evict. */
#pragma once

#include "cache/memory/slabs.h"
#include "cache/policy/class_choice.h"

#define ARENAS_MAX 64

struct arena {
    struct slabs slabs;
    struct lru lrus[CACHE_CLASSES];
};

/* For memory that is zeroed. */
static inline void arena_init(struct arena *arena, struct pages *pages, unsigned id)
{
    slabs_init(&arena->slabs, pages, id);
    for (unsigned class_id = 0; class_id < CACHE_CLASSES; class_id++) {
        arena->lrus[class_id].arena = (uint8_t)id;
        arena->lrus[class_id].class_id = (uint8_t)class_id;
        arena->lrus[class_id].chunk_size = pages->classes.chunk_size[class_id];
    }
}

static inline unsigned arena_id(const struct arena *arena)
{
    return arena->slabs.arena;
}

/* The classes that have a page. */
static inline struct class_set arena_classes(struct arena *arena)
{
    return (struct class_set){arena->lrus, slabs_present(&arena->slabs),
                              slabs_page_count(&arena->slabs) * SLAB_PAGE_SIZE};
}
