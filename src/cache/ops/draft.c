/* Finding the memory for a value that is written before it is stored. */
#include "cache/ops/draft.h"

#include "cache/upkeep/make_room.h"

/* Returns the first piece of a new chain, or NO_ITEM. */
static item_ref take_pieces(struct cache_worker *worker, unsigned arena, uint64_t hash,
                            size_t count)
{
    const struct pages *pages = &worker->cache->pages;
    item_ref first = NO_ITEM;
    /* After a lower limit, a value within the size limit could evict everything and still fail. */
    if (count / PIECES_PER_PAGE >= pages_limit(pages))
        return NO_ITEM;
    for (item_ref *next = &first; count > 0; count--) {
        allocate_expect(worker, arena, LARGE_CLASS, count);
        *next = allocate_or_evict(worker, arena, LARGE_CLASS).ref;
        if (!*next) {
            deallocate_pieces(worker, first);
            return NO_ITEM;
        }
        struct piece *piece = piece_at(pages, *next);
        store_relaxed(&piece->owner_hash, hash);
        piece->next = NO_ITEM;
        next = &piece->next;
    }
    return first;
}

NEVER_INLINE bool draft_open(struct cache_worker *worker, const struct cache_key *key,
                             enum item_kind kind, uint32_t client_flags, size_t value_length,
                             struct cache_hold *draft)
{
    unsigned arena = arena_id(worker->home);
    bool chained = !item_fits_a_chunk(key->name.length, client_flags != 0, value_length);
    kind = chained ? ITEM_CHAINED : kind;
    size_t prefix = item_prefix(key->name.length, kind, client_flags != 0);
    struct chain chain = {.value_length = (uint32_t)value_length};
    size_t in_chunk = value_length;
    if (chained) {
        in_chunk %= PIECE_SIZE;
        if (prefix + in_chunk > CHUNK_MAX)
            in_chunk = 0; /* the last piece takes it, and is nearly full */
        chain.first = take_pieces(worker, arena, key->hash, pieces_for(value_length - in_chunk));
    }

    unsigned class_id = class_for(worker, arena, prefix + in_chunk);
    struct chunk chunk =
        !chained || chain.first ? allocate_or_evict(worker, arena, class_id) : NO_CHUNK;
    if (!chunk.item) {
        COUNT(worker, chained ? LARGE_CLASS : class_id, outofmemory);
        deallocate_pieces(worker, chain.first);
        return false;
    }
    item_init(chunk.item, key->name, kind, chained ? &chain : NULL, client_flags, in_chunk);
    *draft = value_start(&worker->cache->pages, chunk.ref);
    return true;
}

/* Returns the item, whose reference is now the caller's. */
static struct chunk end_hold(struct cache_worker *worker, struct cache_hold *hold)
{
    struct chunk chunk = worker_chunk(worker, hold->ref);
    value_set_parked(&worker->cache->pages, hold, false);
    *hold = (struct cache_hold){0};
    return chunk;
}

NEVER_INLINE struct chunk draft_finish(struct cache_worker *worker, struct cache_hold *draft,
                                       uint64_t cas)
{
    struct item *item = worker_item(worker, draft->ref);
    assert(draft->remaining == 0 && item_can_have_cas(item, cas));
    item_set_cas(item, cas);
    return end_hold(worker, draft);
}

NEVER_INLINE void hold_release(struct cache_worker *worker, struct cache_hold *hold)
{
    if (hold->ref)
        item_release(worker, end_hold(worker, hold));
}
