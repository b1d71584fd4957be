/* Sending a reply's bytes and loans in order, and detaching what a client has yet to take. */
#include "protocol/reply.h"

static_assert(sizeof(struct reply) % _Alignof(struct reply_loan) == 0,
              "a detached reply's loans follow it directly");

void reply_init(struct reply *reply, void *memory, size_t size)
{
    assert(size >= REPLY_MEMORY_MIN && size <= UINT32_MAX);
    size_t loans_size = REPLY_LOANS_MAX * sizeof(struct reply_loan);
    *reply = (struct reply){
        .loans = memory,
        .bytes = (char *)memory + loans_size,
        .capacity = size - loans_size,
    };
}

void reply_borrow(struct reply *reply, struct cache_worker *worker, const struct cache_view *view,
                  const char *at)
{
    assert(reply->loan_count < REPLY_LOANS_MAX);
    struct reply_loan *loan = &reply->loans[reply->loan_count++];
    loan->at = (uint32_t)(at - reply->bytes);
    cache_view_lend(worker, view, &loan->hold);
    reply->lent += loan->hold.remaining;
}

/* Where the bytes that precede the given loan end. Past the last loan, that is the reply's end. */
static size_t bytes_end(const struct reply *reply, unsigned loan)
{
    return loan < reply->loan_count ? reply->loans[loan].at : reply->length;
}

size_t reply_spans(const struct reply *reply, const struct cache_worker *worker,
                   struct iovec *spans, size_t capacity)
{
    size_t count = 0;
    size_t from = reply->sent;
    /* A loan that does not fit takes every span that is left, so nothing can follow a gap. */
    for (unsigned loan = reply->loans_sent; count < capacity; loan++) {
        size_t to = bytes_end(reply, loan);
        if (to > from)
            spans[count++] = (struct iovec){reply->bytes + from, to - from};
        if (loan == reply->loan_count || count == capacity)
            break;
        count +=
            cache_hold_spans(worker, &reply->loans[loan].hold, spans + count, capacity - count);
        from = to;
    }
    return count;
}

static void make_empty(struct reply *reply)
{
    reply->sent = reply->length = reply->lent = 0;
    reply->loans_sent = reply->loan_count = 0;
}

/* Moves past `length` unsent bytes, copying them if `out` is not NULL. */
static void consume(struct reply *reply, struct cache_worker *worker, char *out, size_t length)
{
    for (size_t done = 0; done < length;) {
        size_t step = MIN(length - done, bytes_end(reply, reply->loans_sent) - reply->sent);
        if (step > 0) {
            if (out)
                memcpy(out + done, reply->bytes + reply->sent, step);
            reply->sent += step;
        } else {
            struct cache_hold *hold = &reply->loans[reply->loans_sent].hold;
            step = MIN(length - done, hold->remaining);
            if (out)
                cache_hold_read(worker, hold, out + done, step);
            else
                cache_hold_advance(worker, hold, step);
            reply->lent -= step;
            if (hold->remaining == 0) {
                cache_hold_release(worker, hold);
                reply->loans_sent++;
            }
        }
        done += step;
    }
}

void reply_discard(struct reply *reply, struct cache_worker *worker)
{
    for (unsigned loan = reply->loans_sent; loan < reply->loan_count; loan++)
        cache_hold_release(worker, &reply->loans[loan].hold);
    make_empty(reply);
}

void reply_advance(struct reply *reply, struct cache_worker *worker, size_t length)
{
    assert(length <= reply_unsent(reply));
    if (length == reply_unsent(reply))
        reply_discard(reply, worker);
    else
        consume(reply, worker, NULL, length);
}

size_t reply_read(struct reply *reply, struct cache_worker *worker, char *out, size_t capacity)
{
    size_t length = MIN(capacity, reply_unsent(reply));
    consume(reply, worker, out, length);
    if (reply_unsent(reply) == 0)
        reply_discard(reply, worker);
    return length;
}

size_t reply_detached_size(const struct reply *reply)
{
    return sizeof *reply + (reply->loan_count - reply->loans_sent) * sizeof(struct reply_loan) +
           reply->length - reply->sent;
}

struct reply *reply_detach(struct reply *reply, struct cache_worker *worker, void *memory)
{
    struct reply *rest = memory;
    *rest = (struct reply){
        .length = reply->length - reply->sent,
        .loans = (struct reply_loan *)(rest + 1),
        .loan_count = reply->loan_count - reply->loans_sent,
        .lent = reply->lent,
    };
    rest->bytes = (char *)(rest->loans + rest->loan_count);
    rest->capacity = rest->length;
    memcpy(rest->bytes, reply->bytes + reply->sent, rest->length);
    for (unsigned i = 0; i < rest->loan_count; i++) {
        rest->loans[i] = reply->loans[reply->loans_sent + i];
        rest->loans[i].at -= (uint32_t)reply->sent;
        cache_hold_park(worker, &rest->loans[i].hold);
    }
    make_empty(reply);
    return rest;
}
