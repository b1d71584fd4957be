/*
 * The memory for items: 64 KiB pages in one region. A page is in the pool, which all arenas share,
 * or in one class of one arena (slabs.h).
 *
 *     page 1                           limit                     top
 *     | open: free, or in a class      | closed: being emptied   | not resident
 *
 * Memory is always given back from the top, so what remains is whole huge pages.
 */
#pragma once

#include "base/lock.h"
#include "base/region.h"
#include "cache/memory/classes.h"
#include "cache/memory/page.h"

/* What a page is cut into. All 0 while it is in no class. */
struct page_use {
    _Alignas(uint32_t) uint16_t chunk_size;
    uint8_t class_id;
    uint8_t arena;
};

/* The queues keep this much beside each page: see scouts.h. */
#define PAGE_NOTES_SIZE 256

#define PAGE_COST (SLAB_PAGE_SIZE + sizeof(struct page) + sizeof(struct page_use) + PAGE_NOTES_SIZE)

struct pages {
    /* Fixed, and read on every request. */
    char *origin;                  /* where page 0 would be */
    _Atomic struct page_use *uses; /* by page; written under its arena's slabs lock */
    struct page *table;
    void *notes;
    uint32_t reach;
    _Atomic uint32_t limit; /* the last open page. Seldom written, and then under the lock */
    struct classes classes;

    _Alignas(CACHE_LINE) struct lock lock;
    struct page_list pool; /* the free open pages up to `top` */
    uint32_t resident;

    /* Hints: written under the lock, read without it. */
    _Alignas(CACHE_LINE) _Atomic uint32_t top; /* no page above this is resident */
    _Atomic uint32_t taken;
    _Atomic uint32_t free;

    _Alignas(CACHE_LINE) _Atomic int64_t parked;

    /* One thread at a time sets the limit. */
    uint32_t swept; /* the pages above this have been given back, but for a list of stuck ones */
    struct region memory, table_memory, use_memory, note_memory;
};

/* Starts with no open page. `reach` is the most memory that the limit may ever cover. */
bool pages_init(struct pages *pages, const struct cache_config *config, size_t reach);
void pages_destroy(struct pages *pages);

static inline char *page_memory(const struct pages *pages, uint32_t page)
{
    return pages->origin + ((size_t)page << SLAB_PAGE_SHIFT);
}

/* A hint, unless the page is known to keep its class. */
static inline struct page_use page_use(const struct pages *pages, uint32_t page)
{
    return load_relaxed(&pages->uses[page]);
}

static inline uint32_t pages_limit(const struct pages *pages)
{
    return load_relaxed(&pages->limit);
}

static inline uint32_t pages_top(const struct pages *pages)
{
    return atomic_load(&pages->top);
}

static inline uint32_t pages_taken(const struct pages *pages)
{
    return load_relaxed(&pages->taken);
}

/* Open, and in no class. */
static inline uint32_t pages_free(const struct pages *pages)
{
    return load_relaxed(&pages->free);
}

/* Free, and resident. */
uint32_t pages_idle(struct pages *pages);

/* ---- The pool. These may be called under a slabs lock. ---- */

/* Returns NO_PAGE if there is none. */
uint32_t pages_take(struct pages *pages);
void pages_give(struct pages *pages, uint32_t page);

/* ---- Pages that a slow client keeps in use ---- */

void page_set_parked(struct pages *pages, uint32_t page, bool parked);
uint32_t pages_parked(const struct pages *pages);

static inline bool page_is_parked(const struct pages *pages, uint32_t page)
{
    return load_relaxed(&pages->table[page].parked) > 0;
}

/* ---- The system's memory, for one thread at a time ---- */

/* The pages in a class that this opens or closes must then be given to slabs_refile(). */
bool pages_set_limit(struct pages *pages, uint32_t limit);
/* Whether the system would grant so much in all. */
bool pages_could_reach(const struct pages *pages, size_t bytes, size_t besides);
bool pages_lock_in_memory(struct pages *pages);
/* Faults the pages after `after` in, up to `last`. */
void pages_populate(const struct pages *pages, uint32_t after, uint32_t last);
void pages_allow_huge(const struct pages *pages, bool allowed);
/* From the top down: the next page that may be resident. It is closed if it is above the limit. */
uint32_t pages_next_closed(const struct pages *pages, uint32_t page);
/* Gives the closed pages that are free back to the system. Returns how many others there are. */
uint32_t pages_discard_closed(struct pages *pages);

/* These two are for a cache that no other thread is using. Both give memory back to the system. */
void pages_discard_free(struct pages *pages);
void pages_discard_bytes(const struct pages *pages, const void *start, size_t length);
