/* Chunks in and out of pages, and pages in and out of classes, all under an arena's slabs lock. */
#include "cache/memory/slabs.h"

#include "base/sanitizers.h"

/* How many pages with room are compared, to find one that is cheap to empty. */
#define DRAIN_CANDIDATES 16

/* ---- A page's place. To change a page: withdraw it, change it, deposit it. ---- */

static struct page *page_at(const struct slabs *slabs, uint32_t number)
{
    return &slabs->pages->table[number];
}

static unsigned class_of(const struct slabs *slabs, uint32_t number)
{
    return page_use(slabs->pages, number).class_id;
}

static bool owns(const struct slabs *slabs, uint32_t number)
{
    struct page_use use = page_use(slabs->pages, number);
    return use.class_id != 0 && use.arena == slabs->arena;
}

static unsigned room_in(const struct slabs *slabs, uint32_t number)
{
    unsigned per_page = slabs->pages->classes.per_page[class_of(slabs, number)];
    return per_page - page_at(slabs, number)->used;
}

static void set_member(_Atomic uint64_t *set, unsigned class_id, bool member)
{
    uint64_t members = load_relaxed(set);
    if (((members & bit(class_id)) != 0) != member)
        store_relaxed(set, members ^ bit(class_id));
}

static void add_available(struct slabs *slabs, unsigned class_id, int chunks)
{
    unsigned per_page = slabs->pages->classes.per_page[class_id];
    uint32_t available = slabs_available(slabs, class_id) + (uint32_t)chunks;
    store_relaxed(&slabs->by_class[class_id].available, available);
    set_member(&slabs->sparse, class_id, available >= holes_to_be_sparse(per_page));
}

static void add_pages(struct slabs *slabs, unsigned class_id, int pages)
{
    uint32_t count = slabs_pages_of(slabs, class_id) + (uint32_t)pages;
    store_relaxed(&slabs->by_class[class_id].pages, count);
    store_relaxed(&slabs->page_count, slabs_page_count(slabs) + (uint32_t)pages);
    set_member(&slabs->present, class_id, count > 0);
}

static void withdraw(struct slabs *slabs, uint32_t number)
{
    if (!page_at(slabs, number)->listed)
        return;
    unsigned class_id = class_of(slabs, number);
    page_list_remove(&slabs->by_class[class_id].with_room, slabs->pages->table, number);
    add_available(slabs, class_id, -(int)room_in(slabs, number));
}

static void deposit(struct slabs *slabs, uint32_t number)
{
    if (number > pages_limit(slabs->pages) || page_at(slabs, number)->draining ||
        room_in(slabs, number) == 0)
        return;
    unsigned class_id = class_of(slabs, number);
    struct page_list *list = &slabs->by_class[class_id].with_room;
    page_list_insert(list, slabs->pages->table, list->last, number);
    add_available(slabs, class_id, (int)room_in(slabs, number));
}

static void enter_class(struct slabs *slabs, uint32_t number, unsigned class_id)
{
    struct page *page = page_at(slabs, number);
    page->carved = page->free = 0;
    page->resisted = false;
    struct page_use use = {slabs->pages->classes.chunk_size[class_id], (uint8_t)class_id,
                           slabs->arena};
    store_relaxed(&slabs->pages->uses[number], use);
    add_pages(slabs, class_id, 1);
    deposit(slabs, number);
}

/* Returns whether it left. */
static bool leave_class_if_unused(struct slabs *slabs, uint32_t number)
{
    if (page_at(slabs, number)->used > 0 || page_at(slabs, number)->visitors > 0)
        return false;
    withdraw(slabs, number);
    add_pages(slabs, class_of(slabs, number), -1);
    store_relaxed(&slabs->pages->uses[number], (struct page_use){0});
    unpoison(page_memory(slabs->pages, number), SLAB_PAGE_SIZE);
    return true;
}

static void free_if_unused(struct slabs *slabs, uint32_t number)
{
    if (leave_class_if_unused(slabs, number))
        pages_give(slabs->pages, number);
}

static bool assign_page(struct slabs *slabs, unsigned class_id)
{
    uint32_t number = pages_take(slabs->pages);
    if (number == NO_PAGE)
        return false;
    enter_class(slabs, number, class_id);
    /* The limit may have closed it since. */
    if (!page_at(slabs, number)->listed)
        free_if_unused(slabs, number);
    return true;
}

/* ---- Chunks and pieces ---- */

static struct chunk pop_chunk(struct slabs *slabs, uint32_t number)
{
    struct page *page = page_at(slabs, number);
    bool fresh = page->free == 0;
    struct chunk chunk =
        chunk_at(slabs->pages, ref_of(number, fresh ? page->carved++ : page->free - 1U));
    struct item *item = chunk.item;
    if (fresh) {
        /* Visitors read these two in every carved slot. */
        store_relaxed(&item->refs, 0);
        store_relaxed(&item->expiry, CACHE_NEVER);
    } else {
        assert(item->older == ITEM_SLABBED);
        page->free = (uint16_t)item->newer;
        unpoison(item, chunk.size);
    }
    item->older = NO_ITEM;
    return chunk;
}

static void push_chunk(struct page *page, struct chunk chunk)
{
    struct item *item = chunk.item;
    assert(item->older != ITEM_SLABBED && load_relaxed(&item->refs) == 0);
    item->older = ITEM_SLABBED;
    item->newer = page->free;
    page->free = (uint16_t)(slot_of(chunk.ref) + 1);
    poison(item->data, chunk.size - ITEM_HEADER);
}

/* The lowest first, so that a value's pieces tend to be adjacent. */
static struct chunk pop_piece(struct slabs *slabs, uint32_t number)
{
    struct page *page = page_at(slabs, number);
    unsigned slot = (unsigned)__builtin_ctz(~(unsigned)page->free);
    page->free = (uint16_t)(page->free | 1U << slot);
    unpoison(piece_data(slabs->pages, ref_of(number, slot)), PIECE_SIZE);
    return chunk_at(slabs->pages, ref_of(number, slot));
}

static void push_piece(struct slabs *slabs, struct page *page, item_ref ref)
{
    assert(page->free & 1U << slot_of(ref));
    page->free = (uint16_t)(page->free ^ 1U << slot_of(ref));
    poison(piece_data(slabs->pages, ref), PIECE_SIZE);
}

/* From the class's own pages. Returns how many more are wanted. */
static size_t take(struct slabs *slabs, unsigned class_id, struct magazine *magazine, size_t wanted)
{
    struct page_list *list = &slabs->by_class[class_id].with_room;
    while (wanted > 0 && list->first != NO_PAGE) {
        uint32_t number = list->first;
        struct page *page = page_at(slabs, number);
        unsigned room = room_in(slabs, number);
        unsigned count = (unsigned)MIN(wanted, room);
        for (unsigned i = 0; i < count; i++)
            magazine_push(magazine, slabs->pages,
                          (class_id == LARGE_CLASS ? pop_piece : pop_chunk)(slabs, number));
        page->used = (uint16_t)(page->used + count);
        add_available(slabs, class_id, -(int)count);
        if (count == room)
            page_list_remove(list, slabs->pages->table, number);
        wanted -= count;
    }
    return wanted;
}

/* Leaves the page in its class, even if it is now empty. */
static struct page *give(struct slabs *slabs, struct chunk chunk)
{
    struct page *page = page_at(slabs, page_of(chunk.ref));
    if (chunk.class_id == LARGE_CLASS)
        push_piece(slabs, page, chunk.ref);
    else
        push_chunk(page, chunk);
    page->used--;
    if (page->listed)
        add_available(slabs, chunk.class_id, 1);
    else
        deposit(slabs, page_of(chunk.ref));
    return page;
}

void slabs_take(struct slabs *slabs, unsigned class_id, struct magazine *magazine, size_t wanted)
{
    lock_take(&slabs->lock, RANK_SLABS);
    do
        wanted = take(slabs, class_id, magazine, wanted);
    while (wanted > 0 && assign_page(slabs, class_id));
    lock_release(&slabs->lock, RANK_SLABS);
}

/* In several takings of the lock if need be: one value may be in a great many pieces. */
static void give_down_to(struct slabs *slabs, struct magazine *magazine, size_t kept)
{
    while (magazine->count > kept) {
        lock_take(&slabs->lock, RANK_SLABS);
        for (size_t left = MIN(magazine->count - kept, 2 * RUN_MAX); left > 0; left--) {
            struct chunk chunk = magazine_pop(magazine, slabs->pages);
            give(slabs, chunk);
            free_if_unused(slabs, page_of(chunk.ref));
        }
        lock_release(&slabs->lock, RANK_SLABS);
    }
}

NEVER_INLINE void slabs_give(struct slabs *slabs, struct magazine *magazine)
{
    give_down_to(slabs, magazine, 0);
}

NEVER_INLINE void slabs_give_one(struct slabs *slabs, item_ref ref)
{
    struct magazine one = {0};
    magazine_push(&one, slabs->pages, chunk_at(slabs->pages, ref));
    slabs_give(slabs, &one);
}

uint64_t slabs_occupied_bytes(const struct slabs *slabs)
{
    int64_t bytes = (int64_t)(slabs_page_count(slabs) * SLAB_PAGE_SIZE);
    for (uint64_t classes = slabs_present(slabs); classes;) {
        unsigned class_id = bit_pop(&classes);
        bytes -=
            (int64_t)slabs_available(slabs, class_id) * slabs->pages->classes.chunk_size[class_id];
    }
    return (uint64_t)MAX(bytes, 0);
}

/* ---- Pages ---- */

bool slabs_assign_page(struct slabs *slabs, unsigned class_id)
{
    lock_take(&slabs->lock, RANK_SLABS);
    bool assigned = assign_page(slabs, class_id);
    lock_release(&slabs->lock, RANK_SLABS);
    return assigned;
}

void slabs_adopt(struct slabs *slabs, unsigned class_id, uint32_t page, struct magazine *magazine,
                 size_t wanted)
{
    lock_take(&slabs->lock, RANK_SLABS);
    enter_class(slabs, page, class_id);
    take(slabs, class_id, magazine, wanted);
    free_if_unused(slabs, page);
    lock_release(&slabs->lock, RANK_SLABS);
}

void slabs_refile(struct slabs *slabs, uint32_t page)
{
    lock_take(&slabs->lock, RANK_SLABS);
    if (owns(slabs, page)) {
        withdraw(slabs, page);
        deposit(slabs, page);
    }
    lock_release(&slabs->lock, RANK_SLABS);
}

/* ---- Visits ---- */

static bool begin_visit(struct slabs *slabs, uint32_t number, bool drain, struct visit *visit)
{
    struct page *page = page_at(slabs, number);
    if (!owns(slabs, number) || (drain && page->draining))
        return false;
    if (drain) {
        withdraw(slabs, number);
        page->draining = true;
    }
    page->visitors++;
    *visit = (struct visit){number,       slabs->arena, class_of(slabs, number),
                            page->carved, page->free,   drain};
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
    return page->used + (page->resisted ? SLOTS_MAX : 0);
}

static uint32_t sparsest_page(struct slabs *slabs, unsigned class_id)
{
    struct page_list *list = &slabs->by_class[class_id].with_room;
    uint32_t best = NO_PAGE;
    /* The list turns as it is read, so that the next search sees other pages. */
    for (unsigned left = MIN(list->length, DRAIN_CANDIDATES); left > 0; left--) {
        uint32_t number = list->first;
        if (!page_is_parked(slabs->pages, number) &&
            (!best || drain_cost(page_at(slabs, number)) < drain_cost(page_at(slabs, best))))
            best = number;
        page_list_remove(list, slabs->pages->table, number);
        page_list_insert(list, slabs->pages->table, list->last, number);
    }
    return best;
}

bool slabs_drain_sparse(struct slabs *slabs, unsigned class_id, unsigned holes_min,
                        struct magazine *magazine, struct visit *visit)
{
    give_down_to(slabs, magazine, 2 * (size_t)holes_min);
    size_t given = magazine->count;
    lock_take(&slabs->lock, RANK_SLABS);
    uint32_t number = NO_PAGE;
    while (magazine->count > 0) {
        struct chunk chunk = magazine_pop(magazine, slabs->pages);
        const struct page *page = give(slabs, chunk);
        if (!number && page->used == 0 && page->listed)
            number = page_of(chunk.ref);
        else
            free_if_unused(slabs, page_of(chunk.ref));
    }
    if (!number && slabs_available(slabs, class_id) >= holes_min)
        number = sparsest_page(slabs, class_id);
    bool begun = number != NO_PAGE && begin_visit(slabs, number, true, visit);
    take(slabs, class_id, magazine, begun ? page_at(slabs, number)->used : given);
    lock_release(&slabs->lock, RANK_SLABS);
    return begun;
}

static void end_visit(struct slabs *slabs, const struct visit *visit)
{
    struct page *page = page_at(slabs, visit->page);
    page->visitors--;
    if (visit->draining) {
        page->draining = false;
        page->resisted = page->used > 0;
        deposit(slabs, visit->page);
    }
}

bool slabs_leave(struct slabs *slabs, const struct visit *visit)
{
    lock_take(&slabs->lock, RANK_SLABS);
    end_visit(slabs, visit);
    bool empty = page_at(slabs, visit->page)->used == 0;
    free_if_unused(slabs, visit->page);
    lock_release(&slabs->lock, RANK_SLABS);
    return empty;
}

bool slabs_leave_with_page(struct slabs *slabs, const struct visit *visit)
{
    lock_take(&slabs->lock, RANK_SLABS);
    end_visit(slabs, visit);
    bool left = leave_class_if_unused(slabs, visit->page);
    lock_release(&slabs->lock, RANK_SLABS);
    return left;
}
