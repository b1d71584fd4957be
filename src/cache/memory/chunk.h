/*
 * From a 32-bit reference to the memory that it names.
 *
 *     item_ref:  | page: 22 bits | slot: 10 bits |        reaches 256 GiB
 */
#pragma once

#include "cache/memory/item.h"
#include "cache/memory/pages.h"

#define SLOT_BITS 10
#define SLOTS_MAX (1U << SLOT_BITS)
_Static_assert(SLAB_PAGE_SIZE / CHUNK_MIN <= SLOTS_MAX, "a slot number fits its bits");
_Static_assert(SLAB_PAGE_SIZE << (32 - SLOT_BITS) >= CACHE_MEMORY_MAX, "references reach it all");

static inline uint32_t page_of(item_ref ref)
{
    return ref >> SLOT_BITS;
}

static inline unsigned slot_of(item_ref ref)
{
    return ref & (SLOTS_MAX - 1);
}

static inline item_ref ref_of(uint32_t page, unsigned slot)
{
    return page << SLOT_BITS | slot;
}

/* A reference with all that follows from it. */
struct chunk {
    struct item *item;
    item_ref ref;
    uint16_t size;
    uint8_t class_id;
    uint8_t arena;
};

#define NO_CHUNK ((struct chunk){0})

/* A page keeps its use while any chunk is in use. So this is a plain read, which can be reused. */
static inline struct chunk chunk_at(const struct pages *pages, item_ref ref)
{
    const struct page_use *use = (const struct page_use *)&pages->uses[page_of(ref)];
    char *memory = page_memory(pages, page_of(ref)) + (size_t)slot_of(ref) * use->chunk_size;
    return (struct chunk){(struct item *)memory, ref, use->chunk_size, use->class_id, use->arena};
}

static inline struct item *item_at(const struct pages *pages, item_ref ref)
{
    return chunk_at(pages, ref).item;
}

/* The class whose queues and counters an item belongs to. */
static inline unsigned item_class(struct chunk chunk)
{
    return item_is_chained(chunk.item) ? LARGE_CLASS : chunk.class_id;
}

/* Of a chunk that is about to be read or written, so much is fetched whatever its size. */
#define CHUNK_PREFETCH_MAX (4 * CACHE_LINE)

static inline void chunk_prefetch(struct chunk chunk)
{
    const char *bytes = (const char *)chunk.item;
    /* The same four for every size: a loop's end would be mispredicted. */
#pragma GCC unroll 4
    for (size_t offset = 0; offset < CHUNK_PREFETCH_MAX; offset += CACHE_LINE)
        prefetch_to_write(bytes + MIN(offset, chunk.size - 1U));
}

/* Whether any number that was read as a hint is a reference into an open page. */
static inline bool ref_is_plausible(const struct pages *pages, item_ref ref)
{
    return page_of(ref) != NO_PAGE && page_of(ref) <= pages_limit(pages);
}

/* For a hint. The page may have changed class since `ref` was read, but the chunk is within it. */
static inline struct chunk chunk_perhaps_at(const struct pages *pages, item_ref ref)
{
    struct page_use use = page_use(pages, page_of(ref));
    size_t offset = (size_t)slot_of(ref) * use.chunk_size;
    if (unlikely(offset + use.chunk_size - 1 >= SLAB_PAGE_SIZE)) {
        offset = 0;
        use.chunk_size = CHUNK_MIN;
    }
    return (struct chunk){(struct item *)(page_memory(pages, page_of(ref)) + offset), ref,
                          use.chunk_size, use.class_id, use.arena};
}

/* The same for a slot of the index that is read without its lock. It may never have been filled. */
static inline struct chunk chunk_in_slot(const struct pages *pages, const item_ref *slot)
{
    item_ref ref = load_once(slot);
    return chunk_perhaps_at(pages, likely(ref) ? ref : ref_of(1, 0));
}
