/* The pool of free pages, the limit on it, and the system's memory behind it. */
#include "cache/memory/pages.h"

#include "base/sanitizers.h"

/* ---- The pool, under its lock ---- */

/* The open pages above `top` are free too, and in no list, so a higher limit costs nothing. */
static void count_free(struct pages *pages)
{
    uint32_t limit = pages_limit(pages);
    uint32_t top = pages_top(pages);
    store_relaxed(&pages->free, pages->pool.length + limit - MIN(top, limit));
}

static void pool_if_free(struct pages *pages, uint32_t number)
{
    const struct page *page = &pages->table[number];
    if (!page->taken && number <= pages_limit(pages))
        page_list_insert(&pages->pool, pages->table, page->resident ? NO_PAGE : pages->pool.last,
                         number);
    count_free(pages);
}

uint32_t pages_take(struct pages *pages)
{
    /* A full cache asks often, from every core. */
    if (pages_free(pages) == 0)
        return NO_PAGE;
    lock_take(&pages->lock, RANK_PAGES);
    uint32_t number = pages->pool.first;
    if (number != NO_PAGE)
        page_list_remove(&pages->pool, pages->table, number);
    else if (pages_top(pages) < pages_limit(pages))
        number = ++pages->top;
    if (number != NO_PAGE) {
        struct page *page = &pages->table[number];
        pages->resident += !page->resident;
        page->resident = page->taken = true;
        store_relaxed(&pages->taken, pages_taken(pages) + 1);
        count_free(pages);
    }
    lock_release(&pages->lock, RANK_PAGES);
    return number;
}

void pages_give(struct pages *pages, uint32_t page)
{
    lock_take(&pages->lock, RANK_PAGES);
    pages->table[page].taken = false;
    store_relaxed(&pages->taken, pages_taken(pages) - 1);
    pool_if_free(pages, page);
    lock_release(&pages->lock, RANK_PAGES);
}

uint32_t pages_idle(struct pages *pages)
{
    lock_take(&pages->lock, RANK_PAGES);
    uint32_t idle = pages->resident - pages_taken(pages);
    lock_release(&pages->lock, RANK_PAGES);
    return idle;
}

/* ---- Parking ---- */

void page_set_parked(struct pages *pages, uint32_t page, bool parked)
{
    _Atomic uint32_t *holds = &pages->table[page].parked;
    if (parked && (*holds)++ == 0)
        pages->parked++;
    else if (!parked && --*holds == 0)
        pages->parked--;
}

uint32_t pages_parked(const struct pages *pages)
{
    /* Two threads' updates may cross, and leave it below 0 for a moment. */
    int64_t parked = pages->parked;
    return (uint32_t)MAX(parked, 0);
}

/* ---- The limit ---- */

/* Under the lock: passes the pages that were never touched in one step, and others one by one. */
static void move_limit_towards(struct pages *pages, uint32_t wanted)
{
    uint32_t limit = pages_limit(pages);
    uint32_t top = pages_top(pages);
    if (limit > top || (limit == top && wanted > limit)) {
        store_relaxed(&pages->limit, MAX(wanted, top));
    } else if (wanted > limit) {
        store_relaxed(&pages->limit, limit + 1);
        pool_if_free(pages, limit + 1);
    } else {
        store_relaxed(&pages->limit, limit - 1);
        if (!pages->table[limit].taken)
            page_list_remove(&pages->pool, pages->table, limit);
    }
    count_free(pages);
}

bool pages_set_limit(struct pages *pages, uint32_t limit)
{
    size_t records = limit + (size_t)1;
    if (!region_cover(&pages->table_memory, records * sizeof(struct page)) ||
        !region_cover(&pages->use_memory, records * sizeof(struct page_use)) ||
        !region_cover(&pages->note_memory, records * PAGE_NOTES_SIZE) ||
        !region_resize(&pages->memory, limit * SLAB_PAGE_SIZE))
        return false;
    pages->swept = MAX(pages->swept, limit);
    while (pages_limit(pages) != limit) {
        lock_take(&pages->lock, RANK_PAGES);
        move_limit_towards(pages, limit);
        lock_release(&pages->lock, RANK_PAGES);
    }
    return true;
}

/* ---- The system's memory ---- */

bool pages_could_reach(const struct pages *pages, size_t bytes, size_t besides)
{
    size_t granted = pages->memory.accessible;
    return bytes <= granted || region_could_grow(&pages->memory, bytes - granted + besides);
}

bool pages_lock_in_memory(struct pages *pages)
{
    return region_lock(&pages->memory);
}

void pages_populate(const struct pages *pages, uint32_t after, uint32_t last)
{
    region_populate(&pages->memory, after * SLAB_PAGE_SIZE, last * SLAB_PAGE_SIZE);
}

void pages_allow_huge(const struct pages *pages, bool allowed)
{
    region_allow_huge_pages(&pages->memory, allowed);
}

uint32_t pages_next_closed(const struct pages *pages, uint32_t page)
{
    return page > pages->swept ? MAX(pages->table[page].next_stuck, pages->swept) : page - 1;
}

/* Marks a closed page as not resident, if it is free. Returns whether it is. */
static bool retire(struct pages *pages, uint32_t number)
{
    struct page *page = &pages->table[number];
    lock_take(&pages->lock, RANK_PAGES);
    bool free = !page->taken;
    if (free) {
        pages->resident -= page->resident;
        page->resident = false;
        if (number == pages_top(pages))
            pages->top = pages_next_closed(pages, number);
    }
    lock_release(&pages->lock, RANK_PAGES);
    return free;
}

uint32_t pages_discard_closed(struct pages *pages)
{
    uint32_t limit = pages_limit(pages);
    uint32_t in_use = 0;
    /* From the region's end: a huge page makes more resident than was ever handed out. */
    size_t free_end = pages->memory.accessible;
    uint32_t first_stuck, *link = &first_stuck;
    for (uint32_t number = pages_top(pages); number > limit;
         number = pages_next_closed(pages, number)) {
        if (retire(pages, number))
            continue;
        in_use++;
        *link = number;
        link = &pages->table[number].next_stuck;
        region_discard(&pages->memory, number * SLAB_PAGE_SIZE, free_end);
        free_end = (number - 1) * SLAB_PAGE_SIZE;
    }
    *link = NO_PAGE;
    pages->swept = limit;
    region_discard(&pages->memory, limit * SLAB_PAGE_SIZE, free_end);

    /* Zeroes describe a closed page that is free, and a far higher limit may have left many. */
    uint32_t top = pages_top(pages);
    size_t records = MAX(top, limit) + (size_t)1;
    region_discard(&pages->table_memory, records * sizeof(struct page),
                   pages->table_memory.accessible);
    region_discard(&pages->note_memory, records * PAGE_NOTES_SIZE, pages->note_memory.accessible);
    return in_use;
}

void pages_discard_free(struct pages *pages)
{
    uint32_t top = pages_top(pages);
    for (uint32_t number = 1; number <= top; number++) {
        uint32_t first = number;
        for (; number <= top && !pages->table[number].taken && pages->table[number].resident;
             number++)
            pages->table[number].resident = false;
        pages->resident -= number - first;
        region_discard(&pages->memory, (first - 1) * SLAB_PAGE_SIZE, (number - 1) * SLAB_PAGE_SIZE);
    }
}

void pages_discard_bytes(const struct pages *pages, const void *start, size_t length)
{
    size_t offset = (size_t)((const char *)start - pages->memory.base);
    region_discard(&pages->memory, offset, offset + length);
}

bool pages_init(struct pages *pages, const struct cache_config *config, size_t reach)
{
    size_t count = MIN(reach, CACHE_MEMORY_MAX - SLAB_PAGE_SIZE) / SLAB_PAGE_SIZE;
    classes_init(&pages->classes, config->growth_factor, config->chunk_min);
    if (!region_reserve(&pages->memory, count * SLAB_PAGE_SIZE) ||
        !region_reserve(&pages->table_memory, (count + 1) * sizeof(struct page)) ||
        !region_reserve(&pages->use_memory, (count + 1) * sizeof(struct page_use)) ||
        !region_reserve(&pages->note_memory, (count + 1) * PAGE_NOTES_SIZE))
        return false;
    pages->reach = (uint32_t)count;
    pages->origin = pages->memory.base - SLAB_PAGE_SIZE;
    pages->table = (struct page *)pages->table_memory.base;
    pages->uses = (_Atomic struct page_use *)pages->use_memory.base;
    pages->notes = pages->note_memory.base;
    return true;
}

void pages_destroy(struct pages *pages)
{
    unpoison(pages->memory.base, pages_top(pages) * SLAB_PAGE_SIZE);
    region_destroy(&pages->memory);
    region_destroy(&pages->table_memory);
    region_destroy(&pages->use_memory);
    region_destroy(&pages->note_memory);
}
