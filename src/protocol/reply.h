/*
 * What is waiting to be sent to a client: bytes, with large values lent by the cache in between.
 *
 *     bytes   | VALUE a 0 1\r\nx\r\nVALUE b 0 9000\r\n | \r\nEND\r\n |          |
 *             0        ^ sent                          ^             ^ length   ^ capacity
 *     loans                                            at: b's 9000 bytes go here
 *
 * A `worker` below is any worker of the cache that made the loans, inside a batch or not.
 */
#pragma once

#include "base/compiler.h"
#include "cache/hold.h"

/* The least memory with which every request can be answered. */
#define REPLY_MEMORY_MIN (16 * KIB)
/* A reply takes no more loans once it has this many, or this many bytes in them. */
#define REPLY_LOANS_MAX 32
#define REPLY_LENT_MAX (256 * KIB)

struct reply_loan {
    uint32_t at; /* the value comes before bytes[at] */
    struct cache_hold hold;
};

struct reply {
    char *bytes;
    size_t sent;
    size_t length;
    size_t capacity;
    struct reply_loan *loans;
    unsigned loans_sent;
    unsigned loan_count;
    size_t lent; /* unsent bytes in loans */
};

/* `memory` is aligned as malloc() would, and `size` is at least REPLY_MEMORY_MIN. */
void reply_init(struct reply *reply, void *memory, size_t size);

/* ---- Sending ---- */

static inline size_t reply_unsent(const struct reply *reply)
{
    return reply->length - reply->sent + reply->lent;
}

/* Describes the unsent bytes, or their start, in at most `capacity` spans. Returns how many. */
size_t reply_spans(const struct reply *reply, const struct cache_worker *worker,
                   struct iovec *spans, size_t capacity);
/* Drops bytes that were sent, and returns their loans. With none left, all its room is free. */
void reply_advance(struct reply *reply, struct cache_worker *worker, size_t length);
/* Copies up to `capacity` unsent bytes and advances past them. Returns how many. */
size_t reply_read(struct reply *reply, struct cache_worker *worker, char *out, size_t capacity);
/* Drops everything that is unsent. */
void reply_discard(struct reply *reply, struct cache_worker *worker);

/*
 * Moves what is unsent into `memory`, of reply_detached_size() bytes and aligned as malloc() would,
 * parks its loans, and leaves `reply` empty. The result is at `memory`, and can only be sent or
 * discarded. Do one or the other before freeing it.
 */
size_t reply_detached_size(const struct reply *reply);
struct reply *reply_detach(struct reply *reply, struct cache_worker *worker, void *memory);

/* ---- Writing, for the protocols: check the room, write at reply_end(), then commit ---- */

static inline bool reply_has_room(const struct reply *reply, size_t length)
{
    return reply->capacity - reply->length >= length && reply->loan_count < REPLY_LOANS_MAX &&
           reply->lent < REPLY_LENT_MAX;
}

static inline char *reply_end(const struct reply *reply)
{
    return reply->bytes + reply->length;
}

static inline void reply_commit(struct reply *reply, const char *end)
{
    reply->length = (size_t)(end - reply->bytes);
    assert(reply->length <= reply->capacity);
}

/* Borrows the viewed item's value, to be sent before whatever is written at `at`. */
void reply_borrow(struct reply *reply, struct cache_worker *worker, const struct cache_view *view,
                  const char *at);
