/* Walking a value span by span. */
#include "cache/memory/value.h"

struct cache_hold value_start(const struct pages *pages, item_ref ref)
{
    const struct item *item = item_at(pages, ref);
    return (struct cache_hold){
        .remaining = item_value_length(item), .ref = ref, .piece = item_first_piece(item)};
}

/* The bytes from the position to the end of its piece, or of the chunk. */
static struct iovec current_span(const struct pages *pages, const struct cache_hold *hold)
{
    struct item *item = item_at(pages, hold->ref);
    size_t in_chunk = item->inline_length;
    if (hold->remaining <= in_chunk)
        return (struct iovec){item_inline_value(item) + in_chunk - hold->remaining,
                              hold->remaining};
    return (struct iovec){piece_data(pages, hold->piece) + hold->offset,
                          MIN(PIECE_SIZE - hold->offset, hold->remaining - in_chunk)};
}

/* Advances within the current span. */
static void step(const struct pages *pages, struct cache_hold *hold, size_t length)
{
    hold->remaining -= (uint32_t)length;
    hold->offset = (uint16_t)(hold->offset + length);
    if (hold->piece && hold->offset == PIECE_SIZE) {
        hold->piece = piece_at(pages, hold->piece)->next;
        hold->offset = 0;
    }
}

size_t value_spans(const struct pages *pages, const struct cache_hold *hold, struct iovec *spans,
                   size_t capacity)
{
    size_t count = 0;
    for (struct cache_hold rest = *hold; rest.remaining > 0;) {
        struct iovec span = current_span(pages, &rest);
        struct iovec *last = count > 0 ? &spans[count - 1] : NULL;
        /* Spans stay short, or each call would walk the whole of a huge value. */
        if (last && (char *)last->iov_base + last->iov_len == span.iov_base &&
            last->iov_len < SLAB_PAGE_SIZE)
            last->iov_len += span.iov_len;
        else if (count < capacity)
            spans[count++] = span;
        else
            break;
        step(pages, &rest, span.iov_len);
    }
    return count;
}

/* Advances by up to `length` bytes that are adjacent, and returns them. */
static struct iovec take_span(const struct pages *pages, struct cache_hold *hold, size_t length)
{
    assert(length <= hold->remaining);
    struct iovec span = current_span(pages, hold);
    span.iov_len = MIN(span.iov_len, length);
    step(pages, hold, span.iov_len);
    return span;
}

void value_advance(const struct pages *pages, struct cache_hold *hold, size_t length)
{
    if (length == hold->remaining)
        hold->remaining = 0;
    else
        while (length > 0)
            length -= take_span(pages, hold, length).iov_len;
}

void value_read(const struct pages *pages, struct cache_hold *hold, char *out, size_t length)
{
    while (length > 0) {
        struct iovec span = take_span(pages, hold, length);
        out = copy_bytes(out, (struct slice){span.iov_base, span.iov_len});
        length -= span.iov_len;
    }
}

void value_write(const struct pages *pages, struct cache_hold *draft, struct slice bytes)
{
    while (bytes.length > 0) {
        struct iovec span = take_span(pages, draft, bytes.length);
        copy_bytes(span.iov_base, slice_take(&bytes, span.iov_len));
    }
}

void value_copy(const struct pages *pages, struct cache_hold *draft, item_ref source)
{
    for (struct cache_hold from = value_start(pages, source); from.remaining > 0;) {
        struct iovec span = take_span(pages, &from, from.remaining);
        value_write(pages, draft, (struct slice){span.iov_base, span.iov_len});
    }
}

void value_set_parked(struct pages *pages, struct cache_hold *hold, bool parked)
{
    if (!hold->ref || hold->parked == parked)
        return;
    hold->parked = parked;
    page_set_parked(pages, page_of(hold->ref), parked);
    item_ref previous = hold->ref;
    for (item_ref piece = item_first_piece(item_at(pages, hold->ref)); piece;
         piece = piece_at(pages, piece)->next) {
        if (page_of(piece) != page_of(previous))
            page_set_parked(pages, page_of(piece), parked);
        previous = piece;
    }
}
