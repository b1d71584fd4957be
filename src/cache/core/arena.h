/* An arena: slabs and queues of its own, in which its workers allocate, shuffle and evict. */
#pragma once

#include "cache/memory/slabs.h"
#include "cache/policy/class_choice.h"

struct arena {
    struct slabs slabs;
    struct lru lrus[CACHE_CLASSES];

    /* No lock. Only the workers whose home this is write these. */
    _Alignas(CACHE_LINE) _Atomic uint64_t cas_tick; /* cas.h */
    _Atomic int64_t temp_unpublished;               /* gauges.h */
    _Atomic uint32_t *size_counts;                  /* the same; NULL without `track_sizes` */
    struct donor_search {                           /* upkeep/victim.h */
        _Atomic uint32_t stamp;                     /* when it last went on to another arena */
        _Atomic uint8_t distance;                   /* of that arena from this one */
        _Atomic uint8_t failures;                   /* in a row; 0 if that arena gave */
        _Atomic uint32_t runs_to_wait;
    } donor;
};

/* For memory that is zeroed. The arenas form a ring, in which `next` follows this one. */
static inline void arena_init(struct arena *arena, struct pages *pages, unsigned id,
                              struct arena *next)
{
    slabs_init(&arena->slabs, pages, id);
    for (unsigned class_id = 0; class_id < CACHE_CLASSES; class_id++) {
        arena->lrus[class_id].sibling = &next->lrus[class_id];
        arena->lrus[class_id].arena = (uint8_t)id;
        arena->lrus[class_id].class_id = (uint8_t)class_id;
        arena->lrus[class_id].chunk_size = pages->classes.chunk_size[class_id];
    }
}

/*
 * Each arena leaves part of a page unused in each class: up to 2 MiB, which must stay a small part
 * of the whole. The second comes at half of this, and each further one at this much more.
 */
#define BYTES_PER_ARENA (128 * MIB)

static inline unsigned arenas_for(const struct cache_config *config, size_t memory_limit)
{
    /* Without eviction, a chunk freed in one arena would be of no use to a store in another. */
    size_t affordable = 1 + (memory_limit + BYTES_PER_ARENA / 2) / BYTES_PER_ARENA;
    size_t usual = config->evict ? MIN(config->workers, affordable) : 1;
    size_t wanted = config->arenas ? config->arenas : usual;
    return (unsigned)MIN(MAX(wanted, 1), CACHE_ARENAS_MAX);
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
