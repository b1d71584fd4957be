/* Chunks in and out of pages, and pages in and out of classes, all under the slabs lock. */
#include "cache/slabs.h"

#if WITH_ASAN
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#endif

#include "cache/pieces.h"

/* How many pages with room are compared, to find one that is cheap to empty. */
#define DRAIN_CANDIDATES 16

/* ---- Lists of pages ---- */

static void list_remove(struct slabs *slabs, struct page_list *list, uint32_t number)
{
    struct page *page = &slabs->pages[number];
    *(page->previous ? &slabs->pages[page->previous].next : &list->first) = page->next;
    *(page->next ? &slabs->pages[page->next].previous : &list->last) = page->previous;
    list->length--;
}

static void list_insert_after(struct slabs *slabs, struct page_list *list, uint32_t previous,
                              uint32_t number)
{
    uint32_t *link = previous ? &slabs->pages[previous].next : &list->first;
    struct page *page = &slabs->pages[number];
    page->previous = previous;
    page->next = *link;
    *link = number;
    *(page->next ? &slabs->pages[page->next].previous : &list->last) = number;
    list->length++;
}

/* ---- A page's place. To change a page: withdraw it, change it, deposit it. ---- */

static unsigned class_of(const struct slabs *slabs, uint32_t number)
{
    return load_relaxed(&slabs->class_of[number]);
}

static bool is_open(const struct slabs *slabs, uint32_t number)
{
    return number <= load_relaxed(&slabs->limit) && !slabs->pages[number].draining;
}

static unsigned room_in(const struct slabs *slabs, uint32_t number)
{
    return (unsigned)slabs->classes.per_page[class_of(slabs, number)] - slabs->pages[number].used;
}

/* Writes only on a change: other cores keep reading these lines. */
static void set_member(_Atomic uint64_t *set, unsigned class_id, bool member)
{
    uint64_t members = load_relaxed(set);
    if (((members & class_bit(class_id)) != 0) != member)
        store_relaxed(set, members ^ class_bit(class_id));
}

static void set_available(struct slabs *slabs, unsigned class_id, uint64_t available)
{
    unsigned per_page = slabs->classes.per_page[class_id];
    slabs->by_class[class_id].available = available;
    /* The margin keeps a page from leaving a class that is about to want it back. */
    set_member(&slabs->classes_sparse, class_id, available >= per_page + per_page / 8);
}

static void set_class(struct slabs *slabs, uint32_t number, unsigned class_id)
{
    unsigned changed = class_id ? class_id : class_of(slabs, number);
    struct slab_class *class = &slabs->by_class[changed];
    uint32_t used_pages = load_relaxed(&slabs->used_pages);
    class->pages = class_id ? class->pages + 1 : class->pages - 1;
    store_relaxed(&slabs->used_pages, class_id ? used_pages + 1 : used_pages - 1);
    set_member(&slabs->classes_present, changed, class->pages > 0);
    store_relaxed(&slabs->class_of[number], (uint8_t)class_id);
    slabs->pages[number].carved = 0;
    slabs->pages[number].free = 0;
    slabs->pages[number].resisted = false;
    ASAN_UNPOISON_MEMORY_REGION(page_memory(slabs, number), SLAB_PAGE_SIZE);
}

static void withdraw(struct slabs *slabs, uint32_t number)
{
    unsigned class_id = class_of(slabs, number);
    if (!is_open(slabs, number))
        return;
    if (class_id == 0) {
        list_remove(slabs, &slabs->free_list, number);
        store_relaxed(&slabs->free_pages, slabs->free_list.length);
    } else if (room_in(slabs, number) > 0) {
        struct slab_class *class = &slabs->by_class[class_id];
        list_remove(slabs, &class->with_room, number);
        set_available(slabs, class_id, class->available - room_in(slabs, number));
    }
}

static void deposit(struct slabs *slabs, uint32_t number)
{
    unsigned class_id = class_of(slabs, number);
    if (!is_open(slabs, number))
        return;
    if (class_id == 0) {
        /* Pages that were never touched stay last. */
        uint32_t after = slabs->pages[number].resident ? NO_PAGE : slabs->free_list.last;
        list_insert_after(slabs, &slabs->free_list, after, number);
        store_relaxed(&slabs->free_pages, slabs->free_list.length);
    } else if (room_in(slabs, number) > 0) {
        struct slab_class *class = &slabs->by_class[class_id];
        list_insert_after(slabs, &class->with_room, class->with_room.last, number);
        set_available(slabs, class_id, class->available + room_in(slabs, number));
    }
}

static void free_if_unused(struct slabs *slabs, uint32_t number)
{
    if (slabs->pages[number].used > 0 || slabs->pages[number].visitors > 0)
        return;
    withdraw(slabs, number);
    set_class(slabs, number, 0);
    deposit(slabs, number);
}

static bool assign_page(struct slabs *slabs, unsigned class_id)
{
    uint32_t number = slabs->free_list.first;
    if (number == NO_PAGE)
        return false;
    withdraw(slabs, number);
    set_class(slabs, number, class_id);
    slabs->resident_pages += !slabs->pages[number].resident;
    slabs->pages[number].resident = true;
    if (number > load_relaxed(&slabs->top))
        atomic_store(&slabs->top, number);
    deposit(slabs, number);
    return true;
}

bool slabs_assign_page(struct slabs *slabs, unsigned class_id)
{
    lock_take(&slabs->lock, RANK_SLABS);
    bool assigned = assign_page(slabs, class_id);
    lock_release(&slabs->lock, RANK_SLABS);
    return assigned;
}

/* ---- Chunks and pieces ---- */

static item_ref pop_chunk(struct slabs *slabs, uint32_t number)
{
    struct page *page = &slabs->pages[number];
    bool fresh = page->free == 0;
    item_ref ref = ref_of(number, fresh ? page->carved++ : page->free - 1U);
    struct item *item = item_at(slabs, ref);
    if (fresh) {
        /* Visitors read these two in every carved slot. */
        store_relaxed(&item->refs, 0);
        store_relaxed(&item->expiry, CACHE_NEVER);
    } else {
        assert(item->older == ITEM_SLABBED);
        page->free = (uint16_t)item->newer;
        ASAN_UNPOISON_MEMORY_REGION(item, chunk_size(slabs, ref));
    }
    item->older = NO_ITEM;
    return ref;
}

static void push_chunk(struct slabs *slabs, item_ref ref)
{
    struct page *page = &slabs->pages[page_of(ref)];
    struct item *item = item_at(slabs, ref);
    assert(item->older != ITEM_SLABBED && load_relaxed(&item->refs) == 0);
    item->older = ITEM_SLABBED;
    item->newer = page->free;
    page->free = (uint16_t)(slot_of(ref) + 1);
    ASAN_POISON_MEMORY_REGION(item->data, chunk_size(slabs, ref) - ITEM_HEADER);
}

/* The lowest first, so that a value's pieces tend to be adjacent. */
static item_ref pop_piece(struct slabs *slabs, uint32_t number)
{
    struct page *page = &slabs->pages[number];
    unsigned slot = (unsigned)__builtin_ctz(~(unsigned)page->free);
    page->free = (uint16_t)(page->free | 1U << slot);
    ASAN_UNPOISON_MEMORY_REGION(piece_data(slabs, ref_of(number, slot)), PIECE_SIZE);
    return ref_of(number, slot);
}

static void push_piece(struct slabs *slabs, item_ref ref)
{
    struct page *page = &slabs->pages[page_of(ref)];
    assert(page->free & 1U << slot_of(ref));
    page->free = (uint16_t)(page->free ^ 1U << slot_of(ref));
    ASAN_POISON_MEMORY_REGION(piece_data(slabs, ref), PIECE_SIZE);
}

size_t slabs_take(struct slabs *slabs, unsigned class_id, item_ref *chunks, size_t wanted)
{
    struct slab_class *class = &slabs->by_class[class_id];
    size_t taken = 0;
    lock_take(&slabs->lock, RANK_SLABS);
    while (taken < wanted && (class->available > 0 || assign_page(slabs, class_id))) {
        uint32_t number = class->with_room.first;
        unsigned count = (unsigned)MIN(wanted - taken, room_in(slabs, number));
        for (unsigned i = 0; i < count; i++)
            chunks[taken++] =
                class_id == LARGE_CLASS ? pop_piece(slabs, number) : pop_chunk(slabs, number);
        slabs->pages[number].used = (uint16_t)(slabs->pages[number].used + count);
        set_available(slabs, class_id, class->available - count);
        if (room_in(slabs, number) == 0)
            list_remove(slabs, &class->with_room, number);
    }
    lock_release(&slabs->lock, RANK_SLABS);
    return taken;
}

NEVER_INLINE void slabs_give(struct slabs *slabs, const item_ref *chunks, size_t count)
{
    lock_take(&slabs->lock, RANK_SLABS);
    for (size_t i = 0; i < count; i++) {
        uint32_t number = page_of(chunks[i]);
        unsigned class_id = class_of(slabs, number);
        (class_id == LARGE_CLASS ? push_piece : push_chunk)(slabs, chunks[i]);
        slabs->pages[number].used--;
        if (room_in(slabs, number) == 1)
            deposit(slabs, number);
        else if (is_open(slabs, number))
            set_available(slabs, class_id, slabs->by_class[class_id].available + 1);
        free_if_unused(slabs, number);
    }
    lock_release(&slabs->lock, RANK_SLABS);
}

/* ---- Visits ---- */

static bool begin_visit(struct slabs *slabs, uint32_t number, bool drain, struct visit *visit)
{
    struct page *page = &slabs->pages[number];
    if (class_of(slabs, number) == 0 || (drain && page->draining))
        return false;
    if (drain) {
        withdraw(slabs, number);
        page->draining = true;
    }
    page->visitors++;
    *visit = (struct visit){number, class_of(slabs, number), page->carved, page->free, drain};
    return true;
}

bool slabs_visit(struct slabs *slabs, uint32_t page, struct visit *visit)
{
    lock_take(&slabs->lock, RANK_SLABS);
    bool begun = begin_visit(slabs, page, false, visit);
    lock_release(&slabs->lock, RANK_SLABS);
    return begun;
}

bool slabs_drain(struct slabs *slabs, uint32_t page, struct visit *visit)
{
    lock_take(&slabs->lock, RANK_SLABS);
    bool begun = begin_visit(slabs, page, true, visit);
    lock_release(&slabs->lock, RANK_SLABS);
    return begun;
}

/* A failed attempt leaves a page the emptiest, which must not make it the choice every time. */
static unsigned drain_cost(const struct page *page)
{
    return page->used + (page->resisted ? 1U << SLOT_BITS : 0);
}

bool slabs_drain_sparse(struct slabs *slabs, unsigned class_id, struct visit *visit)
{
    struct page_list *list = &slabs->by_class[class_id].with_room;
    uint32_t best = NO_PAGE;
    lock_take(&slabs->lock, RANK_SLABS);
    /* The list turns as it is read, so that the next search sees other pages. */
    for (unsigned left = MIN(list->length, DRAIN_CANDIDATES); left > 0; left--) {
        uint32_t number = list->first;
        const struct page *page = &slabs->pages[number];
        if (load_relaxed(&page->parked) == 0 &&
            (!best || drain_cost(page) < drain_cost(&slabs->pages[best])))
            best = number;
        list_remove(slabs, list, number);
        list_insert_after(slabs, list, list->last, number);
    }
    bool begun = best != NO_PAGE && begin_visit(slabs, best, true, visit);
    lock_release(&slabs->lock, RANK_SLABS);
    return begun;
}

bool slabs_leave(struct slabs *slabs, const struct visit *visit)
{
    struct page *page = &slabs->pages[visit->page];
    lock_take(&slabs->lock, RANK_SLABS);
    page->visitors--;
    if (visit->draining) {
        page->draining = false;
        page->resisted = page->used > 0;
        deposit(slabs, visit->page);
    }
    bool empty = page->used == 0;
    free_if_unused(slabs, visit->page);
    lock_release(&slabs->lock, RANK_SLABS);
    return empty;
}

/* ---- The limit ---- */

static bool cover(struct region *table, size_t bytes)
{
    return bytes <= table->size || region_resize(table, bytes);
}

bool slabs_set_limit(struct slabs *slabs, uint32_t limit)
{
    if (!cover(&slabs->page_table, (limit + (size_t)1) * sizeof(struct page)) ||
        !cover(&slabs->class_table, limit + (size_t)1) ||
        !cover(&slabs->signpost_table, (limit + (size_t)1) * SIGNPOST_BYTES) ||
        !region_resize(&slabs->memory, limit * SLAB_PAGE_SIZE))
        return false;

    /* A page at a time, which keeps the lock short. */
    for (uint32_t now = load_relaxed(&slabs->limit); now != limit;) {
        lock_take(&slabs->lock, RANK_SLABS);
        if (now > limit) {
            withdraw(slabs, now);
            store_relaxed(&slabs->limit, --now);
        } else {
            store_relaxed(&slabs->limit, ++now);
            deposit(slabs, now);
        }
        lock_release(&slabs->lock, RANK_SLABS);
    }
    return true;
}

/* Marks a closed page as not resident, if it is free. Returns whether it is. */
static bool retire(struct slabs *slabs, uint32_t number)
{
    lock_take(&slabs->lock, RANK_SLABS);
    bool free = class_of(slabs, number) == 0;
    if (free) {
        slabs->resident_pages -= slabs->pages[number].resident;
        slabs->pages[number].resident = false;
        if (number == load_relaxed(&slabs->top))
            store_relaxed(&slabs->top, number - 1);
    }
    lock_release(&slabs->lock, RANK_SLABS);
    return free;
}

uint32_t slabs_discard_closed(struct slabs *slabs)
{
    uint32_t limit = load_relaxed(&slabs->limit);
    uint32_t in_use = 0;
    /* From the region's end: a huge page makes more resident than was ever handed out. */
    size_t run_end = slabs->memory.accessible;
    for (uint32_t number = load_relaxed(&slabs->top); number > limit; number--) {
        if (retire(slabs, number))
            continue;
        in_use++;
        region_discard(&slabs->memory, number * SLAB_PAGE_SIZE, run_end);
        run_end = (number - 1) * SLAB_PAGE_SIZE;
    }
    region_discard(&slabs->memory, limit * SLAB_PAGE_SIZE, run_end);

    /* Zeroes describe a closed page that is free, and a far higher limit may have left many. */
    size_t described = MAX(load_relaxed(&slabs->top), limit) + (size_t)1;
    region_discard(&slabs->page_table, described * sizeof(struct page),
                   slabs->page_table.accessible);
    region_discard(&slabs->signpost_table, described * SIGNPOST_BYTES,
                   slabs->signpost_table.accessible);
    return in_use;
}

void slabs_discard_free(struct slabs *slabs)
{
    uint32_t top = load_relaxed(&slabs->top);
    for (uint32_t number = 1; number <= top; number++) {
        uint32_t first = number;
        for (; number <= top && !class_of(slabs, number) && slabs->pages[number].resident; number++)
            slabs->pages[number].resident = false;
        slabs->resident_pages -= number - first;
        region_discard(&slabs->memory, (first - 1) * SLAB_PAGE_SIZE, (number - 1) * SLAB_PAGE_SIZE);
    }
}

static void read_usage(const struct slabs *slabs, struct slabs_usage *usage)
{
    usage->idle_pages = slabs->resident_pages - load_relaxed(&slabs->used_pages);
    usage->occupied_bytes = load_relaxed(&slabs->used_pages) * SLAB_PAGE_SIZE;
    for (unsigned id = 0; id < CACHE_CLASSES; id++) {
        usage->pages[id] = slabs->by_class[id].pages;
        usage->available[id] = slabs->by_class[id].available;
        usage->occupied_bytes -= usage->available[id] * slabs->classes.chunk_size[id];
    }
}

void slabs_usage(struct slabs *slabs, struct slabs_usage *usage)
{
    lock_take(&slabs->lock, RANK_SLABS);
    read_usage(slabs, usage);
    lock_release(&slabs->lock, RANK_SLABS);
}

bool slabs_try_usage(struct slabs *slabs, struct slabs_usage *usage)
{
    if (!lock_try(&slabs->lock, RANK_SLABS))
        return false;
    read_usage(slabs, usage);
    lock_release(&slabs->lock, RANK_SLABS);
    return true;
}

bool slabs_init(struct slabs *slabs, const struct cache_config *config, size_t reach)
{
    size_t pages = MIN(reach, CACHE_MEMORY_MAX - SLAB_PAGE_SIZE) / SLAB_PAGE_SIZE;
    classes_init(&slabs->classes, config->growth_factor, config->chunk_min);
    if (!region_reserve(&slabs->memory, pages * SLAB_PAGE_SIZE) ||
        !region_reserve(&slabs->page_table, (pages + 1) * sizeof(struct page)) ||
        !region_reserve(&slabs->class_table, pages + 1) ||
        !region_reserve(&slabs->signpost_table, (pages + 1) * SIGNPOST_BYTES))
        return false;
    slabs->page_reach = (uint32_t)pages;
    slabs->origin = slabs->memory.base - SLAB_PAGE_SIZE;
    slabs->pages = (struct page *)slabs->page_table.base;
    slabs->class_of = (_Atomic uint8_t *)slabs->class_table.base;
    slabs->signposts = (_Atomic item_ref *)slabs->signpost_table.base;
    return true;
}

void slabs_destroy(struct slabs *slabs)
{
    ASAN_UNPOISON_MEMORY_REGION(slabs->memory.base, load_relaxed(&slabs->top) * SLAB_PAGE_SIZE);
    region_destroy(&slabs->memory);
    region_destroy(&slabs->page_table);
    region_destroy(&slabs->class_table);
    region_destroy(&slabs->signpost_table);
}
