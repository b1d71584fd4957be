/*
 * Where in memory something is about to expire, so that the crawler need look nowhere else.
 *
 * The marks are a tree of three levels. Each is no later than the earliest expiry below it.
 *
 *     group of 64 pages  ->  page  ->  each of its 32 segments  ->  the items that start there
 */
#pragma once

#include "cache/memory/chunk.h"

#define PAGES_PER_GROUP 64
#define SEGMENTS_PER_PAGE 32
#define SEGMENT_SIZE (SLAB_PAGE_SIZE / SEGMENTS_PER_PAGE)
#define EXPIRY_MARKS_PER_PAGE_COST ((SEGMENTS_PER_PAGE + 1) * sizeof(cache_expiry))

enum mark_level {
    MARK_SEGMENT,
    MARK_PAGE,
    MARK_GROUP,
    MARK_LEVELS,
};

/* A mark holds the complement of its expiry, so that memory which was never touched says never. */
struct expiry_marks {
    const char *origin; /* the pages' */
    struct region levels[MARK_LEVELS];
};

bool expiry_marks_init(struct expiry_marks *marks, const struct pages *pages);
void expiry_marks_destroy(struct expiry_marks *marks);
/* For one thread at a time: makes sure that there are marks up to this page. */
bool expiry_marks_cover(struct expiry_marks *marks, uint32_t page);
/* The same, and gives back those of segments above it, which must hold no item. */
void expiry_marks_discard_above(struct expiry_marks *marks, uint32_t page);

static inline _Atomic cache_expiry *expiry_marks_of(const struct expiry_marks *marks,
                                                    enum mark_level level)
{
    return (_Atomic cache_expiry *)marks->levels[level].base;
}

/* `number` counts segments, pages or groups from where page 0 would be. */
static inline cache_expiry expiry_mark(const struct expiry_marks *marks, enum mark_level level,
                                       uint32_t number)
{
    return ~atomic_load(&expiry_marks_of(marks, level)[number]);
}

static inline uint32_t segment_of(const struct expiry_marks *marks, const struct item *item)
{
    return (uint32_t)((size_t)((const char *)item - marks->origin) / SEGMENT_SIZE);
}

/* Lowers a segment's mark, and those above it. */
void expiry_marks_lower(struct expiry_marks *marks, uint32_t segment, cache_expiry expiry);

/*
 * Under the item lock. The crawler clears a mark and then reads the items; this writes the item and
 * then reads the mark. Both are sequentially consistent, so at least one sees the other.
 */
static inline void expiry_marks_set_item(struct expiry_marks *marks, struct chunk chunk,
                                         cache_expiry expiry)
{
    if (expiry == CACHE_NEVER) {
        store_relaxed(&chunk.item->expiry, expiry);
        return;
    }
    atomic_store(&chunk.item->expiry, expiry);
    uint32_t segment = segment_of(marks, chunk.item);
    if (expiry < expiry_mark(marks, MARK_SEGMENT, segment))
        expiry_marks_lower(marks, segment, expiry);
}

/* ---- For the crawler ---- */

void expiry_marks_clear(struct expiry_marks *marks, uint32_t segment);
/* Raises the mark of a page or a group to the earliest of those below it. */
void expiry_marks_renew(struct expiry_marks *marks, enum mark_level level, uint32_t number);
