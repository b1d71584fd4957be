/*
 * One arena's pages, each cut into the chunks of one class, under one short lock (rule T5).
 * A page whose last chunk is freed leaves its class at once, for the pool.
 */
#pragma once

#include "cache/memory/magazine.h"

struct slab_class {
    struct page_list with_room;
    /* Also read without the lock, as hints. */
    _Atomic uint32_t pages;
    _Atomic uint32_t available; /* the free chunks of `with_room` */
};

struct slabs {
    struct pages *pages;
    uint8_t arena;

    /* Hints: written under the lock, and only when they change. Other cores keep reading them. */
    _Atomic uint64_t present; /* the classes with a page */
    _Atomic uint64_t sparse;  /* those whose holes add up to more than a page */

    _Alignas(CACHE_LINE) struct lock lock;
    _Atomic uint32_t page_count;
    struct slab_class by_class[CACHE_CLASSES];
};

/* For memory that is zeroed. */
static inline void slabs_init(struct slabs *slabs, struct pages *pages, unsigned arena)
{
    slabs->pages = pages;
    slabs->arena = (uint8_t)arena;
}

/* The margin keeps a page from leaving a class that is about to want it back. */
static inline unsigned holes_to_be_sparse(unsigned per_page)
{
    return per_page + per_page / 8;
}

/* ---- Hints ---- */

static inline uint64_t slabs_present(const struct slabs *slabs)
{
    return load_relaxed(&slabs->present);
}

static inline uint64_t slabs_sparse(const struct slabs *slabs)
{
    return load_relaxed(&slabs->sparse);
}

static inline uint32_t slabs_page_count(const struct slabs *slabs)
{
    return load_relaxed(&slabs->page_count);
}

static inline uint32_t slabs_pages_of(const struct slabs *slabs, unsigned class_id)
{
    return load_relaxed(&slabs->by_class[class_id].pages);
}

static inline uint32_t slabs_available(const struct slabs *slabs, unsigned class_id)
{
    return load_relaxed(&slabs->by_class[class_id].available);
}

/* In chunks that are not available. */
uint64_t slabs_occupied_bytes(const struct slabs *slabs);

/* ---- Chunks, or pieces for LARGE_CLASS ---- */

/* Adds up to `wanted` to the magazine, taking pages from the pool if need be. */
void slabs_take(struct slabs *slabs, unsigned class_id, struct magazine *magazine, size_t wanted);
/* Empties the magazine. */
void slabs_give(struct slabs *slabs, struct magazine *magazine);
void slabs_give_one(struct slabs *slabs, item_ref ref);

/* ---- Pages ---- */

/* Gives a page from the pool to a class ahead of need. False if there is none. */
bool slabs_assign_page(struct slabs *slabs, unsigned class_id);
/* As slabs_take(), from a page that slabs_leave_with_page() has just handed over. */
void slabs_adopt(struct slabs *slabs, unsigned class_id, uint32_t page, struct magazine *magazine,
                 size_t wanted);
/* For a page that the limit has just opened or closed, if it is still this arena's. */
void slabs_refile(struct slabs *slabs, uint32_t page);

/* What a visitor learns of a page. Until it leaves, the page keeps its class. */
struct visit {
    uint32_t page;
    unsigned arena;
    unsigned class_id;
    unsigned slots;  /* that may hold an item */
    unsigned pieces; /* LARGE_CLASS: a bit for each in use */
    bool draining;
};

/* False if the page is not this arena's. */
bool slabs_visit(struct slabs *slabs, uint32_t page, struct visit *visit);
/* The same, and stops handing out its chunks. Also false if another thread drains it. */
bool slabs_drain(struct slabs *slabs, uint32_t page, struct visit *visit);
/*
 * Takes the magazine's chunks back, drains a page of the class that is cheap to empty, and refills
 * the magazine with a hole for each of its items. That is one step, so no other thread gets at what
 * the caller has freed. False, with the magazine as full as before, if no page is empty and the
 * holes are fewer than `holes_min`, which is at least a page's worth.
 */
bool slabs_drain_sparse(struct slabs *slabs, unsigned class_id, unsigned holes_min,
                        struct magazine *magazine, struct visit *visit);

/* Ends a visit. Returns whether the page is now empty. */
bool slabs_leave(struct slabs *slabs, const struct visit *visit);
/* The same, but a page that is empty is the caller's, for slabs_adopt(), and not the pool's. */
bool slabs_leave_with_page(struct slabs *slabs, const struct visit *visit);
