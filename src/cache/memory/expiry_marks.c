/* Keeping the expiry marks. Any thread may lower one, and only the crawler raises them. */
#include "cache/memory/expiry_marks.h"

bool expiry_marks_init(struct expiry_marks *marks, uint32_t page_reach)
{
    size_t groups = page_reach / PAGES_PER_GROUP + 1;
    if (!region_reserve(&marks->page_memory, groups * PAGES_PER_GROUP * sizeof(expiry_mark)) ||
        !region_reserve(&marks->group_memory, groups * sizeof(expiry_mark)))
        return false;
    marks->by_page = (expiry_mark *)marks->page_memory.base;
    marks->by_group = (expiry_mark *)marks->group_memory.base;
    return true;
}

void expiry_marks_destroy(struct expiry_marks *marks)
{
    region_destroy(&marks->page_memory);
    region_destroy(&marks->group_memory);
}

bool expiry_marks_cover(struct expiry_marks *marks, uint32_t page)
{
    size_t groups = page / PAGES_PER_GROUP + 1;
    return region_cover(&marks->page_memory, groups * PAGES_PER_GROUP * sizeof(expiry_mark)) &&
           region_cover(&marks->group_memory, groups * sizeof(expiry_mark));
}

static void lower(expiry_mark *mark, cache_expiry expiry)
{
    cache_expiry seen = atomic_load(mark);
    while (expiry < ~seen && !atomic_compare_exchange_weak(mark, &seen, ~expiry))
        continue;
}

NEVER_INLINE void expiry_marks_lower(struct expiry_marks *marks, uint32_t page, cache_expiry expiry)
{
    lower(&marks->by_page[page], expiry);
    lower(&marks->by_group[page / PAGES_PER_GROUP], expiry);
}

void expiry_marks_clear_page(struct expiry_marks *marks, uint32_t page)
{
    atomic_store(&marks->by_page[page], ~CACHE_NEVER);
}

void expiry_marks_renew_group(struct expiry_marks *marks, uint32_t group)
{
    atomic_store(&marks->by_group[group], ~CACHE_NEVER);
    for (uint32_t page = group * PAGES_PER_GROUP; page / PAGES_PER_GROUP == group; page++)
        lower(&marks->by_group[group], expiry_mark_of_page(marks, page));
}
