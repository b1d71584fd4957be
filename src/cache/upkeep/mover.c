/* Moving the items, or the pieces, out of a page that is being drained. */
#include "cache/upkeep/mover.h"

#include "cache/core/batch.h"
#include "cache/core/link.h"
#include "cache/core/prefetch.h"

/* In place of the owner's hash, in a piece that has been moved. */
#define MOVED_AWAY 0

enum move_result {
    MOVE_DONE,
    MOVE_BUSY, /* so there is no point in going on with the page */
    MOVE_NO_ROOM,
};

static struct slabs *slabs_of(const struct cache_worker *worker, const struct visit *visit)
{
    return &worker->cache->arenas[visit->arena].slabs;
}

/* Sees to it that the magazine's next chunk is in another page. */
static bool secure_destination(struct cache_worker *worker, const struct visit *visit)
{
    struct magazine *magazine = magazine_of(worker, visit->arena, visit->class_id);
    while (can_allocate(worker, visit->arena, visit->class_id)) {
        if (page_of(magazine->first) != visit->page)
            return true;
        slabs_give_one(slabs_of(worker, visit), magazine_pop(magazine, &worker->cache->pages).ref);
    }
    return false;
}

/* ---- Chunks ---- */

static void copy_item(struct item *to, const struct item *from)
{
    size_t form = offsetof(struct item, refs) + sizeof from->refs;
    size_t end = item_prefix_of(from) + item_inline_length(from);
    memcpy((char *)to + form, (const char *)from + form, end - form);
    store_relaxed(&to->stamp, load_relaxed(&from->stamp));
}

/* Under the item lock, with the item held once by the mover. False if it is busy. */
static bool relocate(struct cache_worker *worker, uint64_t hash, struct chunk chunk)
{
    struct cache *cache = worker->cache;
    struct item *item = chunk.item;
    if (!index_contains(&cache->index, hash, chunk.ref))
        return atomic_load(&item->refs) == 1;
    if (item_is_dead(item, worker->now, worker_stamps(worker))) {
        COUNT(worker, chunk.class_id, slab_reassign_inline_reclaim);
        item_unlink(worker, hash, chunk);
        return true;
    }
    if (atomic_load(&item->refs) > 2)
        return false;

    struct chunk heir = allocate(worker, chunk.arena, chunk.class_id);
    assert(heir.item);
    copy_item(heir.item, item);
    if (!hand_place_to(worker, chunk, heir)) {
        deallocate(worker, heir);
        return false;
    }
    atomic_store_explicit(&heir.item->refs, 1, memory_order_release);
    expiry_marks_set_item(&cache->expiry_marks, heir, load_relaxed(&item->expiry));
    index_replace(&cache->index, hash, chunk.ref, heir.ref);
    COUNT(worker, chunk.class_id, slab_reassign_rescues);

    if (item_is_chained(item))
        item->kind = ITEM_LONG_CAS; /* the pieces are the heir's now */
    item_release(worker, chunk);
    return true;
}

/* Holds the next run of a page's items. Returns how many. */
static size_t hold_run(struct cache_worker *worker, struct page_move *move, struct hashed_ref *run)
{
    const struct cache *cache = worker->cache;
    size_t count = 0;
    for (; move->next_slot < move->visit.slots && count < RUN_MAX; move->next_slot++) {
        struct chunk chunk = worker_chunk(worker, ref_of(move->visit.page, move->next_slot));
        if (!item_try_hold(chunk.item))
            continue;
        run[count] =
            (struct hashed_ref){index_hash(&cache->index, item_key(chunk.item)), chunk.ref};
        prefetch_surroundings(cache, chunk.item, run[count++].hash);
    }
    return count;
}

static enum move_result move_chunk(struct cache_worker *worker, struct page_move *move,
                                   struct hashed_ref held)
{
    if (!secure_destination(worker, &move->visit)) {
        move->next_slot = slot_of(held.ref);
        return MOVE_NO_ROOM;
    }
    item_lock(&worker->cache->index, held.hash);
    bool moved = relocate(worker, held.hash, worker_chunk(worker, held.ref));
    item_unlock(&worker->cache->index, held.hash);
    if (!moved)
        COUNT(worker, move->visit.class_id, slab_reassign_busy_items);
    return moved ? MOVE_DONE : MOVE_BUSY;
}

static enum move_result move_chunks(struct cache_worker *worker, struct page_move *move)
{
    enum move_result result = MOVE_DONE;
    while (result == MOVE_DONE && move->next_slot < move->visit.slots) {
        struct hashed_ref run[RUN_MAX];
        for (size_t i = 0, count = hold_run(worker, move, run); i < count; i++) {
            if (result == MOVE_DONE)
                result = move_chunk(worker, move, run[i]);
            item_release(worker, worker_chunk(worker, run[i].ref));
        }
    }
    return result;
}

/* ---- Pieces ---- */

/* Under the item lock. Returns the piece that is now in `ref`'s place: itself, if none is free. */
static item_ref replace_piece(struct cache_worker *worker, item_ref ref)
{
    const struct pages *pages = &worker->cache->pages;
    unsigned arena = worker_chunk(worker, ref).arena;
    item_ref heir = allocate(worker, arena, LARGE_CLASS).ref;
    if (!heir)
        return ref;
    memcpy(piece_data(pages, heir), piece_data(pages, ref), PIECE_SIZE);
    piece_at(pages, heir)->next = piece_at(pages, ref)->next;
    store_relaxed(&piece_at(pages, heir)->owner_hash,
                  atomic_exchange(&piece_at(pages, ref)->owner_hash, MOVED_AWAY));
    slabs_give_one(&worker->cache->arenas[arena].slabs, ref);
    COUNT(worker, LARGE_CLASS, slab_reassign_chunk_rescues);
    return heir;
}

/* Under the item lock. A chain may be long, so one walk serves this page and every closed one. */
static void replace_pieces(struct cache_worker *worker, uint32_t page, struct item *item)
{
    const struct pages *pages = &worker->cache->pages;
    uint32_t limit = pages_limit(pages);
    item_ref previous = NO_ITEM;
    for (item_ref piece = item_first_piece(item); piece; piece = piece_at(pages, piece)->next) {
        if (page_of(piece) == page || page_of(piece) > limit) {
            piece = replace_piece(worker, piece);
            if (previous)
                piece_at(pages, previous)->next = piece;
            else
                item_set_first_piece(item, piece);
        }
        previous = piece;
    }
}

/* A piece with no owner to be found has been freed since, or is held: either way, go on. */
static enum move_result move_piece(struct cache_worker *worker, const struct visit *visit,
                                   item_ref ref)
{
    const struct index *index = &worker->cache->index;
    uint64_t hash = load_relaxed(&piece_at(&worker->cache->pages, ref)->owner_hash);
    if (hash == MOVED_AWAY)
        return MOVE_DONE;
    if (!secure_destination(worker, visit))
        return MOVE_NO_ROOM;

    item_lock(index, hash);
    struct probe probe = probe_start(index, hash);
    for (const item_ref *slot; (slot = probe_next(index, &probe));) {
        struct item *item = worker_item(worker, *slot);
        if (!item_is_unshared(item))
            COUNT(worker, LARGE_CLASS, slab_reassign_busy_items);
        else
            replace_pieces(worker, visit->page, item);
    }
    item_unlock(index, hash);
    return MOVE_DONE;
}

static enum move_result move_pieces(struct cache_worker *worker, struct page_move *move)
{
    const struct visit *visit = &move->visit;
    for (; move->next_slot < PIECES_PER_PAGE; move->next_slot++)
        if ((visit->pieces & bit(move->next_slot)) &&
            move_piece(worker, visit, ref_of(visit->page, move->next_slot)) == MOVE_NO_ROOM)
            return MOVE_NO_ROOM;
    return MOVE_DONE;
}

/* ---- Pages ---- */

bool mover_begin(struct cache_worker *worker, uint32_t page, struct page_move *move)
{
    struct cache *cache = worker->cache;
    batch_settle(worker);
    move->next_slot = 0;
    return !page_is_parked(&cache->pages, page) &&
           slabs_drain(&cache->arenas[page_use(&cache->pages, page).arena].slabs, page,
                       &move->visit);
}

bool mover_continue(struct cache_worker *worker, struct page_move *move)
{
    worker->cache->pages_moving++;
    enum move_result result =
        (move->visit.class_id == LARGE_CLASS ? move_pieces : move_chunks)(worker, move);
    worker->cache->pages_moving--;
    return result == MOVE_NO_ROOM;
}

bool mover_end(struct cache_worker *worker, const struct page_move *move)
{
    batch_settle(worker);
    bool empty = slabs_leave(slabs_of(worker, &move->visit), &move->visit);
    if (empty)
        COUNT(worker, move->visit.class_id, slabs_moved);
    return empty;
}

uint32_t mover_compact(struct cache_worker *worker, struct arena *arena, unsigned class_id,
                       unsigned holes_min)
{
    struct page_move move = {0};
    struct magazine *magazine = magazine_of(worker, arena_id(arena), class_id);
    flush_pushes(worker);
    if (!slabs_drain_sparse(&arena->slabs, class_id, holes_min, magazine, &move.visit))
        return NO_PAGE;
    /* With no holes taken, the page has nothing in it. */
    if (magazine->count > 0 && mover_continue(worker, &move))
        COUNT(worker, class_id, slab_reassign_busy_nomem);
    slabs_give(&arena->slabs, magazine);
    bool empty = slabs_leave_with_page(&arena->slabs, &move.visit);
    if (empty)
        COUNT(worker, class_id, slabs_moved);
    return empty ? move.visit.page : NO_PAGE;
}

void mover_compact_downwards(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    batch_settle(worker);
    for (uint32_t page = pages_top(&cache->pages); page != NO_PAGE; page--) {
        struct page_use use = page_use(&cache->pages, page);
        struct page_move move;
        if ((slabs_sparse(&cache->arenas[use.arena].slabs) & bit(use.class_id)) &&
            mover_begin(worker, page, &move)) {
            mover_continue(worker, &move);
            mover_end(worker, &move);
        }
    }
}
