/*
 * Where in memory something is about to expire, so that the crawler need look nowhere else.
 *
 * Each page has a mark, no later than the earliest expiry in it, and each group of 64 pages has a
 * mark for those marks.
 */
#pragma once

#include "cache/memory/chunk.h"

#define PAGES_PER_GROUP 64
#define EXPIRY_MARKS_PER_PAGE_COST sizeof(cache_expiry)

/* A mark holds the complement of its expiry, so that memory which was never touched says never. */
typedef _Atomic cache_expiry expiry_mark;

struct expiry_marks {
    expiry_mark *by_page, *by_group;
    struct region page_memory, group_memory;
};

bool expiry_marks_init(struct expiry_marks *marks, uint32_t page_reach);
void expiry_marks_destroy(struct expiry_marks *marks);
/* For one thread at a time: makes sure that there are marks up to this page. */
bool expiry_marks_cover(struct expiry_marks *marks, uint32_t page);

static inline cache_expiry expiry_mark_of_page(const struct expiry_marks *marks, uint32_t page)
{
    return ~atomic_load(&marks->by_page[page]);
}

static inline cache_expiry expiry_mark_of_group(const struct expiry_marks *marks, uint32_t group)
{
    return ~atomic_load(&marks->by_group[group]);
}

void expiry_marks_lower(struct expiry_marks *marks, uint32_t page, cache_expiry expiry);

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
    if (expiry < expiry_mark_of_page(marks, page_of(chunk.ref)))
        expiry_marks_lower(marks, page_of(chunk.ref), expiry);
}

/* ---- For the crawler ---- */

void expiry_marks_clear_page(struct expiry_marks *marks, uint32_t page);
/* Raises a group's mark to the earliest of its pages'. */
void expiry_marks_renew_group(struct expiry_marks *marks, uint32_t group);
