/*
 * The memory for items: 64 KiB pages in one region, each free or cut into the chunks of one class.
 *
 *     item_ref:  | page: 22 bits | slot: 10 bits |        reaches 256 GiB
 *
 *     page 1                           limit                     top
 *     | open: free, or in a class      | closed: being emptied   | not resident
 *
 * Memory is always given back from the top, so what remains is whole huge pages. A page whose last
 * chunk is freed leaves its class at once.
 */
#pragma once

#include "base/lock.h"
#include "base/region.h"
#include "cache/classes.h"
#include "cache/item.h"

#define SLOT_BITS 10
#define NO_PAGE 0
#define LANDMARK_SPACING 16 /* in slots: see scout.h */
#define SIGNPOST_BYTES ((1 << SLOT_BITS) / LANDMARK_SPACING * sizeof(item_ref)) /* for a page */
_Static_assert(SLAB_PAGE_SIZE / CHUNK_MIN <= 1 << SLOT_BITS, "a slot number fits its bits");
_Static_assert(SLAB_PAGE_SIZE << (32 - SLOT_BITS) >= CACHE_MEMORY_MAX, "references reach it all");

/* The slabs lock guards all but `parked`. */
struct page {
    uint32_t previous, next; /* in the free list, or its class's list of pages with room */
    _Atomic uint32_t parked; /* holds that wait for a client */
    uint16_t used;
    uint16_t carved;   /* the slots below this have been handed out at least once */
    uint16_t free;     /* chunks: the first free slot + 1. Pieces: a bit for each in use */
    uint16_t visitors; /* threads reading through it, for whom it keeps its class */
    bool draining;     /* being emptied: its free chunks are not handed out */
    bool resisted;     /* the last attempt to empty it met an item in use */
    bool resident;
};

struct page_list {
    uint32_t first, last;
    uint32_t length;
};

struct slab_class {
    struct page_list with_room;
    uint32_t pages;
    uint64_t available; /* the free chunks of `with_room` */
};

struct slabs {
    /* Fixed, and read on every request. */
    char *origin;              /* where page 0 would be */
    _Atomic uint8_t *class_of; /* by page; written under the lock; 0 is free */
    struct classes classes;
    struct page *pages;
    _Atomic item_ref *signposts;
    uint32_t page_reach;

    /* Hints: written under the lock, read without it. */
    _Alignas(CACHE_LINE) _Atomic uint64_t classes_present; /* those with a page */
    _Atomic uint64_t classes_sparse; /* those whose holes add up to more than a page */
    _Atomic uint32_t limit;          /* the last open page */
    _Atomic uint32_t top;            /* no page above this is resident */
    _Atomic uint32_t used_pages;
    _Atomic uint32_t free_pages;

    _Alignas(CACHE_LINE) struct lock lock;
    struct page_list free_list;
    uint32_t resident_pages;
    struct slab_class by_class[CACHE_CLASSES];

    /* The budget's lock. */
    struct region memory, page_table, class_table, signpost_table;
};

static inline uint32_t page_of(item_ref ref)
{
    return ref >> SLOT_BITS;
}

static inline unsigned slot_of(item_ref ref)
{
    return ref & ((1U << SLOT_BITS) - 1);
}

static inline item_ref ref_of(uint32_t page, unsigned slot)
{
    return page << SLOT_BITS | slot;
}

static inline char *page_memory(const struct slabs *slabs, uint32_t page)
{
    return slabs->origin + ((size_t)page << SLAB_PAGE_SHIFT);
}

/* A page keeps its class while any chunk is in use. So this is a plain read, which can be reused.
 */
static inline unsigned chunk_class(const struct slabs *slabs, item_ref ref)
{
    return ((const uint8_t *)slabs->class_of)[page_of(ref)];
}

static inline size_t chunk_size(const struct slabs *slabs, item_ref ref)
{
    return slabs->classes.chunk_size[chunk_class(slabs, ref)];
}

static inline struct item *item_at(const struct slabs *slabs, item_ref ref)
{
    return (struct item *)(page_memory(slabs, page_of(ref)) +
                           slot_of(ref) * chunk_size(slabs, ref));
}

/* A reference with all that follows from it. That takes three loads in a row, so it is kept. */
struct chunk {
    struct item *item;
    item_ref ref;
    uint16_t size;
    uint16_t class_id;
};

#define NO_CHUNK ((struct chunk){0})

static inline struct chunk chunk_at(const struct slabs *slabs, item_ref ref)
{
    return (struct chunk){item_at(slabs, ref), ref, (uint16_t)chunk_size(slabs, ref),
                          (uint16_t)chunk_class(slabs, ref)};
}

/* For a chunk that is about to be read or written. The CPU itself notices a longer run. */
#define CHUNK_PREFETCH_MAX (4 * CACHE_LINE)

static inline void chunk_prefetch(struct chunk chunk)
{
    const char *bytes = (const char *)chunk.item;
    size_t size = MIN(chunk.size, CHUNK_PREFETCH_MAX);
    for (size_t offset = 0; offset < size; offset += CACHE_LINE)
        prefetch_to_write(bytes + offset);
    prefetch_to_write(bytes + size - 1);
}

/* Whether any number that was read as a hint is a reference into an open page. */
static inline bool slabs_may_hold(const struct slabs *slabs, item_ref ref)
{
    return page_of(ref) != NO_PAGE && page_of(ref) <= load_relaxed(&slabs->limit);
}

/* For a hint. The page may have changed class since `ref` was read, but the chunk is within it. */
static inline struct chunk chunk_perhaps_at(const struct slabs *slabs, item_ref ref)
{
    unsigned class_id = load_relaxed(&slabs->class_of[page_of(ref)]);
    size_t size = MAX(slabs->classes.chunk_size[class_id], CHUNK_MIN);
    size_t offset = MIN(slot_of(ref) * size, SLAB_PAGE_SIZE - size);
    return (struct chunk){(struct item *)(page_memory(slabs, page_of(ref)) + offset), ref,
                          (uint16_t)size, (uint16_t)class_id};
}

/* The class whose queues and counters an item belongs to. */
static inline unsigned item_class(struct chunk chunk)
{
    return unlikely(chunk.item->chained) ? LARGE_CLASS : chunk.class_id;
}

/* Starts with no open page. `reach` is the most memory that the limit may ever cover. */
bool slabs_init(struct slabs *slabs, const struct cache_config *config, size_t reach);
void slabs_destroy(struct slabs *slabs);

/* Takes up to `wanted` chunks, or pieces for LARGE_CLASS. Returns how many. */
size_t slabs_take(struct slabs *slabs, unsigned class_id, item_ref *chunks, size_t wanted);
void slabs_give(struct slabs *slabs, const item_ref *chunks, size_t count);
/* Gives a free page to a class ahead of need. False if there is none. */
bool slabs_assign_page(struct slabs *slabs, unsigned class_id);

/* What a visitor learns of a page. Until it leaves, the page keeps its class. */
struct visit {
    uint32_t page;
    unsigned class_id;
    unsigned slots;  /* that may hold an item */
    unsigned pieces; /* LARGE_CLASS: a bit for each in use */
    bool draining;
};

/* False if the page is free. */
bool slabs_visit(struct slabs *slabs, uint32_t page, struct visit *visit);
/* Visits a page of the class that is cheap to empty, and stops handing out its chunks. */
bool slabs_drain_sparse(struct slabs *slabs, unsigned class_id, struct visit *visit);
/* The same for a given page. False if it is free or another thread drains it. */
bool slabs_drain(struct slabs *slabs, uint32_t page, struct visit *visit);
/* Returns whether the page is now empty. */
bool slabs_leave(struct slabs *slabs, const struct visit *visit);

/* These two are called under the budget's lock. */
bool slabs_set_limit(struct slabs *slabs, uint32_t limit);
/* Gives the closed pages that are free back to the system. Returns how many others there are. */
uint32_t slabs_discard_closed(struct slabs *slabs);

/* Gives every free page back to the system, though it stays open. No other thread may be at work.
 */
void slabs_discard_free(struct slabs *slabs);

struct slabs_usage {
    uint64_t pages[CACHE_CLASSES];
    uint64_t available[CACHE_CLASSES];
    uint64_t idle_pages;     /* free and resident */
    uint64_t occupied_bytes; /* in chunks that are not available */
};

void slabs_usage(struct slabs *slabs, struct slabs_usage *usage);
/* False if the lock is busy. For the read path, which never waits for it. */
bool slabs_try_usage(struct slabs *slabs, struct slabs_usage *usage);
