#include "cache/mover.h"

#include "cache/admin.h"
#include "cache/crawler.h"
#include "cache/link.h"
#include "cache/lru.h"
#include "cache/room.h"
#include "cache/tail.h"

/* In place of the owner's hash, in a piece that has been moved. */
#define MOVED_AWAY 0

struct move {
    struct cache_worker *worker;
    struct visit visit;
    bool may_evict;
};

/* Under no item lock: puts a chunk from another page on top of the stash. */
static bool secure_destination(const struct move *move)
{
    struct cache_worker *worker = move->worker;
    unsigned class_id = move->visit.class_id;
    struct stash *stash = &worker->stashes[class_id];
    while (stash->count > 0 || room_refill(worker, class_id) ||
           (move->may_evict && room_make(worker, class_id))) {
        if (page_of(stash->chunks[stash->count - 1]) != move->visit.page)
            return true;
        slabs_give(&worker->cache->slabs, &stash->chunks[--stash->count], 1);
    }
    COUNT(worker, class_id, slab_reassign_busy_nomem);
    return false;
}

/* ---- Chunks ---- */

static void copy_item(struct item *to, const struct item *from)
{
    size_t form = offsetof(struct item, refs) + sizeof from->refs;
    size_t end = item_prefix_of(from) + from->inline_length;
    memcpy((char *)to + form, (const char *)from + form, end - form);
    item_set_cas(to, item_cas(from));
    store_relaxed(&to->stamp, load_relaxed(&from->stamp));
}

/* Under the item lock, with the item held once by the mover. False if it is busy. */
static bool relocate(struct cache_worker *worker, uint64_t hash, struct chunk chunk)
{
    struct cache *cache = worker->cache;
    struct item *item = chunk.item;
    if (!item->linked)
        return atomic_load(&item->refs) == 1;
    if (item_is_dead(worker, item)) {
        COUNT(worker, chunk.class_id, slab_reassign_inline_reclaim);
        item_unlink(worker, hash, chunk);
        return true;
    }
    if (atomic_load(&item->refs) > 2)
        return false;

    struct chunk heir = worker_chunk(worker, room_try(worker, chunk.class_id));
    copy_item(heir.item, item);
    if (!lru_hand_place_to(worker, chunk, heir)) {
        room_recycle(worker, heir);
        return false;
    }
    atomic_store_explicit(&heir.item->refs, 1, memory_order_release);
    crawler_set_expiry(&cache->crawler, heir.ref, heir.item, load_relaxed(&item->expiry));
    index_replace(&cache->index, hash, chunk.ref, heir.ref);
    COUNT(worker, chunk.class_id, slab_reassign_rescues);

    item->linked = false;
    item->chained = false; /* the pieces are the heir's now */
    item_release(worker, chunk);
    return true;
}

/* Returns false if there is no point in going on with the page. */
static bool move_chunk(const struct move *move, item_ref ref)
{
    struct cache_worker *worker = move->worker;
    const struct index *index = &worker->cache->index;
    struct chunk chunk = worker_chunk(worker, ref);
    if (load_relaxed(&chunk.item->refs) == 0)
        return true;
    if (!secure_destination(move))
        return false;
    if (!item_try_hold(chunk.item))
        return true;

    uint64_t hash = index_hash(index, item_key(chunk.item));
    item_lock(index, hash);
    bool moved = relocate(worker, hash, chunk);
    item_unlock(index, hash);
    item_release(worker, chunk);
    if (!moved)
        COUNT(worker, chunk.class_id, slab_reassign_busy_items);
    return moved;
}

/* A move rewrites the item's bucket and both its neighbours. The links are read as hints. */
static void fetch_surroundings(const struct move *move, unsigned from, unsigned to)
{
    if (WITH_TSAN)
        return;
    const struct cache *cache = move->worker->cache;
    const void *lines[3 * RUN_MAX];
    size_t count = 0;
    for (unsigned slot = from; slot < to; slot++) {
        struct chunk chunk = worker_chunk(move->worker, ref_of(move->visit.page, slot));
        if (!item_try_hold(chunk.item))
            continue;
        uint64_t hash = index_hash(&cache->index, item_key(chunk.item));
        lines[count++] = likely_bucket(&cache->index, hash);
        const item_ref neighbours[] = {load_once(&chunk.item->newer),
                                       load_once(&chunk.item->older)};
        for (size_t i = 0; i < ARRAY_LENGTH(neighbours); i++)
            if (slabs_may_hold(&cache->slabs, neighbours[i]))
                lines[count++] = chunk_perhaps_at(&cache->slabs, neighbours[i]).item;
        item_release(move->worker, chunk);
    }
    for (size_t i = 0; i < count; i++)
        touch(lines[i]);
}

/* ---- Pieces ---- */

/* Under the item lock. Returns the piece that is now in `ref`'s place: itself, if none is free. */
static item_ref replace_piece(struct cache_worker *worker, item_ref ref)
{
    struct slabs *slabs = &worker->cache->slabs;
    item_ref heir = room_try(worker, LARGE_CLASS);
    if (!heir)
        return ref;
    memcpy(piece_data(slabs, heir), piece_data(slabs, ref), PIECE_SIZE);
    piece_at(slabs, heir)->next = piece_at(slabs, ref)->next;
    store_relaxed(&piece_at(slabs, heir)->owner_hash,
                  atomic_exchange(&piece_at(slabs, ref)->owner_hash, MOVED_AWAY));
    slabs_give(slabs, &ref, 1);
    COUNT(worker, LARGE_CLASS, slab_reassign_chunk_rescues);
    return heir;
}

/* Under the item lock. A chain may be long, so one walk serves this page and every closed one. */
static void replace_pieces(const struct move *move, struct item *item)
{
    const struct slabs *slabs = &move->worker->cache->slabs;
    uint32_t limit = load_relaxed(&slabs->limit);
    item_ref previous = NO_ITEM;
    for (item_ref piece = item_first_piece(item); piece; piece = piece_at(slabs, piece)->next) {
        if (page_of(piece) == move->visit.page || page_of(piece) > limit) {
            piece = replace_piece(move->worker, piece);
            if (previous)
                piece_at(slabs, previous)->next = piece;
            else
                item_set_first_piece(item, piece);
        }
        previous = piece;
    }
}

/* A piece with no owner to be found has been freed since, or is held: either way, go on. */
static bool move_piece(const struct move *move, item_ref ref)
{
    struct cache_worker *worker = move->worker;
    const struct index *index = &worker->cache->index;
    uint64_t hash = load_relaxed(&piece_at(&worker->cache->slabs, ref)->owner_hash);
    if (hash == MOVED_AWAY)
        return true;
    if (!secure_destination(move))
        return false;

    item_lock(index, hash);
    struct probe probe = probe_start(index, hash);
    for (const item_ref *slot; (slot = probe_next(index, &probe));) {
        struct item *item = worker_item(worker, *slot);
        if (!item_is_unshared(item))
            COUNT(worker, LARGE_CLASS, slab_reassign_busy_items);
        else
            replace_pieces(move, item);
    }
    item_unlock(index, hash);
    return true;
}

/* ---- Pages ---- */

static bool empty_page(const struct move *move)
{
    struct cache_worker *worker = move->worker;
    const struct visit *visit = &move->visit;
    worker->cache->pages_moving++;
    bool going = true;
    if (visit->class_id == LARGE_CLASS) {
        for (unsigned pieces = visit->pieces; going && pieces;)
            going = move_piece(move, ref_of(visit->page, slot_pop(&pieces)));
    } else {
        for (unsigned slot = 0; going && slot < visit->slots; slot++) {
            if (slot % RUN_MAX == 0)
                fetch_surroundings(move, slot, MIN(slot + RUN_MAX, visit->slots));
            going = move_chunk(move, ref_of(visit->page, slot));
        }
    }
    worker->cache->pages_moving--;

    worker_settle(worker);
    bool empty = slabs_leave(&worker->cache->slabs, visit);
    if (empty)
        COUNT(worker, visit->class_id, slabs_moved);
    return empty;
}

bool mover_compact(struct cache_worker *worker, unsigned class_id)
{
    struct move move = {.worker = worker};
    worker_settle(worker);
    return slabs_drain_sparse(&worker->cache->slabs, class_id, &move.visit) && empty_page(&move);
}

void mover_compact_downwards(struct cache_worker *worker)
{
    struct slabs *slabs = &worker->cache->slabs;
    struct move move = {.worker = worker};
    worker_settle(worker);
    for (uint32_t page = load_relaxed(&slabs->top); page != NO_PAGE; page--) {
        uint64_t sparse = load_relaxed(&slabs->classes_sparse);
        if (!sparse)
            return;
        if ((sparse & class_bit(load_relaxed(&slabs->class_of[page]))) &&
            slabs_drain(slabs, page, &move.visit))
            empty_page(&move);
    }
}

bool mover_vacate(struct cache_worker *worker, uint32_t page)
{
    struct slabs *slabs = &worker->cache->slabs;
    struct move move = {.worker = worker, .may_evict = true};
    if (load_relaxed(&slabs->class_of[page]) == 0)
        return true;
    worker_settle(worker);
    return load_relaxed(&slabs->pages[page].parked) == 0 && slabs_drain(slabs, page, &move.visit) &&
           empty_page(&move);
}

/* ---- On an operator's request ---- */

static unsigned largest_class(const struct slabs_usage *usage, int64_t except)
{
    unsigned largest = 0;
    for (unsigned id = 1; id < CACHE_CLASSES; id++)
        if (id != except && usage->pages[id] > usage->pages[largest])
            largest = id;
    return largest;
}

/* Evicts from a class until a page of it is free, or can be. */
static bool give_up_page(struct cache_worker *worker, unsigned class_id, uint64_t pages_before)
{
    struct slabs *slabs = &worker->cache->slabs;
    for (;;) {
        struct slabs_usage usage;
        worker_settle(worker);
        slabs_usage(slabs, &usage);
        if (usage.pages[class_id] < pages_before) {
            COUNT(worker, class_id, slabs_moved);
            return true;
        }
        unsigned per_page = slabs->classes.per_page[class_id];
        if (usage.available[class_id] >= per_page)
            return mover_compact(worker, class_id);
        if (!worker->cache->config.evict ||
            !tail_evict(worker, (struct victim){.class_id = class_id},
                        per_page - usage.available[class_id]))
            return false;
    }
}

enum cache_reassign_status cache_reassign(struct cache_worker *worker, int64_t source,
                                          int64_t destination)
{
    struct slabs *slabs = &worker->cache->slabs;
    const uint16_t *sizes = slabs->classes.chunk_size;
    if (source == destination)
        return CACHE_REASSIGN_SAME;
    if (source < -1 || source >= CACHE_CLASSES || (source >= 0 && sizes[source] == 0) ||
        destination < 0 || destination >= CACHE_CLASSES || (destination && !sizes[destination]))
        return CACHE_REASSIGN_BAD_CLASS;

    struct slabs_usage usage;
    slabs_usage(slabs, &usage);
    unsigned from = source < 0 ? largest_class(&usage, destination) : (unsigned)source;
    if (usage.pages[from] < 2)
        return CACHE_REASSIGN_NO_SPARE;
    if (!give_up_page(worker, from, usage.pages[from]))
        return CACHE_REASSIGN_BUSY;
    if (destination != 0)
        slabs_assign_page(slabs, (unsigned)destination);
    return CACHE_REASSIGN_OK;
}
