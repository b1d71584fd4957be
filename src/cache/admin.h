/* Running a cache: its settings, its memory, its background work, and walks over all its items. */
#pragma once

#include "cache/cache.h"

/* ---- Settings ---- */

struct cache_tuning cache_tuning(struct cache *cache);
/* Returns false, and changes nothing, for a segmented mode in a cache with no maintainer. */
bool cache_tune(struct cache *cache, const struct cache_tuning *tuning);

/* ---- Memory ---- */

size_t cache_memory_limit(const struct cache *cache);
/*
 * Background work gives the excess back to the system. False, with nothing changed, if the limit is
 * out of range or more than the system allows this process.
 */
bool cache_set_memory_limit(struct cache *cache, size_t bytes);
/* Keeps the items out of swap. Call before cache_start(). False, with errno set, if refused. */
bool cache_lock_memory(struct cache *cache);

/*
 * Counts memory outside the cache, such as a client's buffer, against its limit. Items make way
 * before this returns. False, with nothing charged, if they cannot. Call outside a batch.
 */
bool cache_charge(struct cache_worker *worker, size_t bytes);
void cache_refund(struct cache *cache, size_t bytes);

enum cache_reassign_status {
    CACHE_REASSIGN_OK,
    CACHE_REASSIGN_BUSY,
    CACHE_REASSIGN_BAD_CLASS,
    CACHE_REASSIGN_NO_SPARE,
    CACHE_REASSIGN_SAME,
};

/* Moves one page, inside a batch. Source -1 is any class; destination 0 is the free pool. */
enum cache_reassign_status cache_reassign(struct cache_worker *worker, int64_t source,
                                          int64_t destination);

/* ---- Background work ---- */

/* Asks for a crawl of the classes whose bits are set. False if the last request is unfinished. */
bool cache_request_crawl(struct cache *cache, uint64_t classes);

/* Returns once the background threads are idle. They stay so until cache_resume(). */
void cache_pause(struct cache *cache);
void cache_resume(struct cache *cache);

/*
 * One round of the maintainer's or the crawler's work, for a cache whose threads are not running.
 * Call outside a batch. Returns whether there was any: repeat until false to let the cache settle.
 */
bool cache_step_maintainer(struct cache_worker *worker);
bool cache_step_crawler(struct cache_worker *worker);

/* ---- Walks ---- */

/* A walk's position. Zero it to start. It holds nothing, so a walk can be dropped at any time. */
struct cache_cursor {
    uint32_t stripe;
    uint32_t position;
};

enum cache_verdict {
    CACHE_KEEP,
    CACHE_REMOVE,
    CACHE_STOP, /* no room for this item: end the step, and offer it first in the next one */
};

/* Runs under the item's lock, and may call only the expiry functions. */
typedef enum cache_verdict cache_visitor(void *context, const struct cache_view *view);

/*
 * Visits the next few dozen live items, inside a batch. Returns false when the walk is complete.
 * A key that is present throughout is visited, however the cache changes between steps.
 */
bool cache_walk(struct cache_worker *worker, struct cache_cursor *cursor, cache_visitor *visit,
                void *context);

/* Checks every invariant of a cache that no thread is using. Returns NULL, or what is wrong. */
const char *cache_check(struct cache *cache);
