#include "cache/hold.h"

#include "cache/draft.h"
#include "cache/link.h"
#include "cache/room.h"

/* ---- Reading and writing ---- */

static struct cache_hold hold_at_start(const struct cache_worker *worker, item_ref ref)
{
    const struct item *item = worker_item(worker, ref);
    return (struct cache_hold){
        .remaining = item_value_length(item), .ref = ref, .piece = item_first_piece(item)};
}

/* The bytes from the position to the end of its piece, or of the chunk. */
static struct iovec current_span(const struct cache_worker *worker, const struct cache_hold *hold)
{
    struct item *item = worker_item(worker, hold->ref);
    size_t in_chunk = item->inline_length;
    if (hold->remaining <= in_chunk)
        return (struct iovec){item_inline_value(item) + in_chunk - hold->remaining,
                              hold->remaining};
    return (struct iovec){piece_data(&worker->cache->slabs, hold->piece) + hold->offset,
                          MIN(PIECE_SIZE - hold->offset, hold->remaining - in_chunk)};
}

/* Advances within the current span. */
static void step(const struct cache_worker *worker, struct cache_hold *hold, size_t length)
{
    hold->remaining -= (uint32_t)length;
    hold->offset = (uint16_t)(hold->offset + length);
    if (hold->piece && hold->offset == PIECE_SIZE) {
        hold->piece = piece_at(&worker->cache->slabs, hold->piece)->next;
        hold->offset = 0;
    }
}

size_t cache_hold_spans(const struct cache_worker *worker, const struct cache_hold *hold,
                        struct iovec *spans, size_t capacity)
{
    size_t count = 0;
    for (struct cache_hold rest = *hold; rest.remaining > 0;) {
        struct iovec span = current_span(worker, &rest);
        struct iovec *last = count > 0 ? &spans[count - 1] : NULL;
        /* Spans stay short, or each call would walk the whole of a huge value. */
        if (last && (char *)last->iov_base + last->iov_len == span.iov_base &&
            last->iov_len < SLAB_PAGE_SIZE)
            last->iov_len += span.iov_len;
        else if (count < capacity)
            spans[count++] = span;
        else
            break;
        step(worker, &rest, span.iov_len);
    }
    return count;
}

/* Advances by up to `length` bytes that are adjacent, and returns them. */
static struct iovec take_span(const struct cache_worker *worker, struct cache_hold *hold,
                              size_t length)
{
    assert(length <= hold->remaining);
    struct iovec span = current_span(worker, hold);
    span.iov_len = MIN(span.iov_len, length);
    step(worker, hold, span.iov_len);
    return span;
}

void cache_hold_advance(const struct cache_worker *worker, struct cache_hold *hold, size_t length)
{
    if (length == hold->remaining)
        hold->remaining = 0;
    else
        while (length > 0)
            length -= take_span(worker, hold, length).iov_len;
}

void cache_hold_read(const struct cache_worker *worker, struct cache_hold *hold, char *out,
                     size_t length)
{
    while (length > 0) {
        struct iovec span = take_span(worker, hold, length);
        out = copy_bytes(out, (struct slice){span.iov_base, span.iov_len});
        length -= span.iov_len;
    }
}

NEVER_INLINE void cache_hold_write(const struct cache_worker *worker, struct cache_hold *draft,
                                   struct slice bytes)
{
    while (bytes.length > 0) {
        struct iovec span = take_span(worker, draft, bytes.length);
        copy_bytes(span.iov_base, slice_take(&bytes, span.iov_len));
    }
}

struct slice cache_hold_key(const struct cache_worker *worker, const struct cache_hold *hold)
{
    return item_key(worker_item(worker, hold->ref));
}

/* ---- Parking ---- */

static void park_page(struct cache *cache, item_ref ref, bool parked)
{
    _Atomic uint32_t *holds = &cache->slabs.pages[page_of(ref)].parked;
    if (parked && (*holds)++ == 0)
        cache->budget.parked_pages++;
    else if (!parked && --*holds == 0)
        cache->budget.parked_pages--;
}

static void set_parked(struct cache_worker *worker, struct cache_hold *hold, bool parked)
{
    struct cache *cache = worker->cache;
    if (!hold->ref || hold->parked == parked)
        return;
    hold->parked = parked;
    park_page(cache, hold->ref, parked);
    item_ref previous = hold->ref;
    for (item_ref piece = item_first_piece(worker_item(worker, hold->ref)); piece;
         piece = piece_at(&cache->slabs, piece)->next) {
        if (page_of(piece) != page_of(previous))
            park_page(cache, piece, parked);
        previous = piece;
    }
}

void cache_hold_park(struct cache_worker *worker, struct cache_hold *hold)
{
    set_parked(worker, hold, true);
}

size_t cache_parked_bytes(const struct cache *cache)
{
    /* Two threads' updates may cross, and leave it below 0 for a moment. */
    int64_t pages = cache->budget.parked_pages;
    return (size_t)MAX(pages, 0) * SLAB_PAGE_SIZE;
}

/* ---- Beginning and ending ---- */

void cache_view_lend(struct cache_worker *worker, const struct cache_view *view,
                     struct cache_hold *loan)
{
    item_hold(worker_item(worker, view->ref));
    *loan = hold_at_start(worker, view->ref);
}

NEVER_INLINE void cache_hold_release(struct cache_worker *worker, struct cache_hold *hold)
{
    if (!hold->ref)
        return;
    set_parked(worker, hold, false);
    item_release(worker, worker_chunk(worker, hold->ref));
    *hold = (struct cache_hold){0};
    if (!load_relaxed(&worker->in_batch))
        worker_settle(worker);
}

/* Returns the first piece of a new chain, or NO_ITEM. */
static item_ref take_pieces(struct cache_worker *worker, uint64_t hash, size_t count)
{
    item_ref first = NO_ITEM;
    item_ref *link = &first;
    /* After a lower limit, a value within the size limit could evict everything and still fail. */
    if (count / PIECES_PER_PAGE >= load_relaxed(&worker->cache->slabs.limit))
        return NO_ITEM;
    for (; count > 0; count--) {
        worker->stashes[LARGE_CLASS].used_before =
            worker->stashes[LARGE_CLASS].used + (uint32_t)count;
        *link = room_take(worker, LARGE_CLASS);
        if (!*link) {
            pieces_free(worker, first);
            return NO_ITEM;
        }
        struct piece *piece = piece_at(&worker->cache->slabs, *link);
        store_relaxed(&piece->owner_hash, hash);
        piece->next = NO_ITEM;
        link = &piece->next;
    }
    return first;
}

NEVER_INLINE bool draft_open(struct cache_worker *worker, const struct cache_key *key,
                             uint32_t client_flags, size_t value_length, struct cache_hold *draft)
{
    bool chained =
        item_prefix(key->name.length, false, client_flags != 0) + value_length > CHUNK_MAX;
    size_t prefix = item_prefix(key->name.length, chained, client_flags != 0);
    struct chain chain = {.value_length = (uint32_t)value_length};
    size_t in_chunk = value_length;
    if (chained) {
        in_chunk %= PIECE_SIZE;
        if (prefix + in_chunk > CHUNK_MAX)
            in_chunk = 0; /* the last piece takes it, and is nearly full */
        chain.first = take_pieces(worker, key->hash, pieces_for(value_length - in_chunk));
    }

    unsigned class_id = room_class_for(worker, prefix + in_chunk);
    item_ref ref = !chained || chain.first ? room_take(worker, class_id) : NO_ITEM;
    if (!ref) {
        COUNT(worker, chained ? LARGE_CLASS : class_id, outofmemory);
        pieces_free(worker, chain.first);
        return false;
    }
    item_create(worker_item(worker, ref), key->name, chained ? &chain : NULL, client_flags,
                in_chunk);
    *draft = hold_at_start(worker, ref);
    return true;
}

enum cache_status cache_draft_open(struct cache_worker *worker, const struct cache_key *key,
                                   uint32_t client_flags, uint64_t value_length,
                                   struct cache_hold *draft)
{
    *draft = (struct cache_hold){0};
    if (!cache_fits(worker, key->name.length, value_length))
        return CACHE_TOO_LARGE;
    return draft_open(worker, key, client_flags, value_length, draft) ? CACHE_OK : CACHE_NO_MEMORY;
}

void draft_copy(const struct cache_worker *worker, struct cache_hold *draft, item_ref source)
{
    for (struct cache_hold from = hold_at_start(worker, source); from.remaining > 0;) {
        struct iovec span = take_span(worker, &from, from.remaining);
        cache_hold_write(worker, draft, (struct slice){span.iov_base, span.iov_len});
    }
}

NEVER_INLINE struct chunk draft_finish(struct cache_worker *worker, struct cache_hold *draft)
{
    assert(draft->remaining == 0);
    struct chunk chunk = worker_chunk(worker, draft->ref);
    set_parked(worker, draft, false);
    *draft = (struct cache_hold){0};
    return chunk;
}
