/*
 * Large values, which are read and written in place, outside the item lock.
 *
 * A hold is one reference to an item and a position in its value. A loan is a hold on a stored
 * item, whose value cannot change while it lasts. A draft is a hold on an item that is still being
 * filled. A hold may outlive its batch, and any worker of the cache may use it, one at a time.
 * Only cache_view_lend() and cache_draft_open() need a batch.
 */
#pragma once

#include <sys/uio.h>

#include "cache/cache.h"

struct cache_hold {
    uint32_t remaining; /* bytes from the position to the value's end */

    /* The engine's own. `ref` is 0 when nothing is held. */
    uint32_t ref;
    uint32_t piece;
    uint16_t offset;
    bool parked;
};

void cache_view_lend(struct cache_worker *worker, const struct cache_view *view,
                     struct cache_hold *loan);

/* Returns OK, TOO_LARGE, NO_MEMORY or DEFERRED. Fill the draft, then pass it to cache_store(). */
enum cache_status cache_draft_open(struct cache_worker *worker, const struct cache_key *key,
                                   uint32_t client_flags, uint64_t value_length,
                                   struct cache_hold *draft);
/* The held item's key, valid while the hold lasts. */
struct slice cache_hold_key(const struct cache_worker *worker, const struct cache_hold *hold);

/* Describes the bytes from the position on, in at most `capacity` spans. Returns how many. */
size_t cache_hold_spans(const struct cache_worker *worker, const struct cache_hold *hold,
                        struct iovec *spans, size_t capacity);
void cache_hold_advance(const struct cache_worker *worker, struct cache_hold *hold, size_t length);
/* Copy and advance. `length` is at most hold->remaining. */
void cache_hold_read(const struct cache_worker *worker, struct cache_hold *hold, char *out,
                     size_t length);
void cache_hold_write(const struct cache_worker *worker, struct cache_hold *draft,
                      struct slice bytes);

/*
 * Declares that the hold now waits for a client. Its pages are passed over when memory moves, and
 * count in cache_parked_bytes(), once each however many holds share them. Parking twice is fine.
 */
void cache_hold_park(struct cache_worker *worker, struct cache_hold *hold);
size_t cache_parked_bytes(const struct cache *cache);

/* Does nothing to a hold that is zeroed or already released. */
void cache_hold_release(struct cache_worker *worker, struct cache_hold *hold);
