/*
 * The engine: opening it, and the operations that the protocols share.
 *
 * Each thread that uses a cache has a `cache_worker` and works in batches:
 *
 *     cache_batch_begin(worker);
 *     for each request: key[i] = cache_key_of(worker, name);    hashes
 *     cache_prefetch(worker, keys, count);                      fetches buckets, then items
 *     for each request: cache_get(), cache_store(), ...         now mostly cache hits
 *     cache_batch_end(worker);
 *
 * A batch reads the clock once, and takes free memory and queue locks once for many items. End it
 * before replying or blocking. Every function here that takes a worker is called inside a batch.
 *
 * See also config.h, hold.h (large values), tier.h (flash), admin.h, stats.h, hot_keys.h, mrc.h
 * and event.h.
 */
#pragma once

#include <stdint.h>

#include "base/slice.h"
#include "cache/config.h"

struct cache;
struct cache_worker;
struct cache_hold;
struct lock;

/* Returns NULL, with errno set, if address space or memory is short. */
struct cache *cache_open(const struct cache_config *config);
/* Starts the background threads. Tests leave them off and step by hand: see admin.h. */
bool cache_start(struct cache *cache);
/* Every worker must be closed first. */
void cache_close(struct cache *cache);

/* `context` is handed to the observer with each event that this worker causes. */
struct cache_worker *cache_worker_open(struct cache *cache, void *context);
void cache_worker_close(struct cache_worker *worker);

void cache_batch_begin(struct cache_worker *worker);
void cache_batch_end(struct cache_worker *worker);

/* ---- Keys. These may also be called outside a batch. ---- */

struct cache_key {
    struct slice name; /* 1 to CACHE_KEY_MAX bytes of any value */
    uint64_t hash;
    const uint32_t *slot; /* the engine's own: where cache_prefetch() saw it, or NULL */
};

void cache_key_init(struct cache_worker *worker, struct cache_key *key, struct slice name);

static inline struct cache_key cache_key_of(struct cache_worker *worker, struct slice name)
{
    struct cache_key key;
    cache_key_init(worker, &key, name);
    return key;
}

/* Fetches what operations on the keys will touch, and notes where each is. Only a hint. */
void cache_prefetch(struct cache_worker *worker, struct cache_key *const *keys, size_t count);
#define CACHE_PREFETCH_MAX 128

/* ---- Expiry ---- */

/* A moment on the cache's steady clock. Later moments compare greater. */
typedef uint32_t cache_expiry;
#define CACHE_NEVER UINT32_MAX

#define CACHE_RELATIVE_MAX_SECONDS (30 * 24 * 60 * 60)

/* From the protocol's form: 0 is never, negative is past, above 30 days is a Unix time. */
cache_expiry cache_expiry_of(const struct cache_worker *worker, int64_t exptime);
/* Seconds left, rounded up; 0 if past; -1 for CACHE_NEVER. */
int64_t cache_seconds_left(const struct cache_worker *worker, cache_expiry expiry);
/* The wall clock's seconds since 1970. */
int64_t cache_unix_time(const struct cache_worker *worker);

/* ---- Reading ---- */

/*
 * An item as it was found. Its item lock is held until cache_view_end(): copy what is needed, and
 * call nothing in between but cache_view_*() and the expiry functions. Under CACHE_NO_CHANGE the
 * view may instead be of the worker's own copy of the item, with no lock held.
 */
struct cache_view {
    struct slice key;
    const char *value; /* NULL if the value is in pieces (over about 4 KiB): cache_view_lend() it */
    uint32_t value_length;
    uint32_t client_flags;
    uint64_t cas; /* 0 if CAS is off */
    cache_expiry expiry;
    uint32_t idle_seconds; /* before this access */
    uint32_t size;         /* with key and overhead */
    uint8_t class_id;
    uint8_t queue; /* enum cache_queue */
    bool fetched;  /* before this access */
    bool stale;
    bool recache_claimed;
    bool binary_key;

    /* The engine's own. */
    struct lock *lock; /* NULL for a copy */
    uint32_t ref;
    uint64_t hash;
};

enum cache_access {
    CACHE_PEEK = 0,             /* leave no trace */
    CACHE_USE = 1 << 0,         /* tell the eviction policy */
    CACHE_COUNT_GET = 1 << 1,   /* count in get_hits or get_misses */
    CACHE_COUNT_TOUCH = 1 << 2, /* count in touch_*; with COUNT_GET, a miss is a get_miss instead */
    CACHE_IGNORE_MISS = 1 << 3, /* count only a hit */
    /* The caller will not change the item unless it is stale, nor lend it unless it is in pieces.
     */
    CACHE_NO_CHANGE = 1 << 4,
    CACHE_TO_STORE = 1 << 5,   /* the engine's own: a dead item counts in `reclaimed` */
    CACHE_WITH_VALUE = 1 << 6, /* without it, a view of an item on flash has no value to lend */
    CACHE_READ = CACHE_USE | CACHE_COUNT_GET | CACHE_WITH_VALUE,
};

/* On a hit, fills `view`, which the caller must end. `access` is a set of cache_access bits. */
bool cache_get(struct cache_worker *worker, const struct cache_key *key, unsigned access,
               struct cache_view *view);
void cache_view_end(const struct cache_view *view);

/* These change the item and the view alike. */
void cache_view_set_expiry(struct cache_worker *worker, struct cache_view *view,
                           cache_expiry expiry);
void cache_view_claim_recache(struct cache_worker *worker, struct cache_view *view);

/* ---- Writing ---- */

enum cache_status {
    CACHE_OK,
    CACHE_NOT_STORED, /* the mode's condition did not hold */
    CACHE_EXISTS,     /* the CAS did not match */
    CACHE_NOT_FOUND,
    CACHE_NOT_NUMERIC,
    CACHE_TOO_LARGE,
    CACHE_NO_MEMORY,
    CACHE_DEFERRED, /* only with a flash tier: see tier.h */
};

/* What every change may say about CAS numbers. */
struct cache_cas {
    bool compare; /* change only an item whose CAS is `expected` */
    uint64_t expected;
    uint64_t assigned; /* the CAS after the change; 0 lets the cache choose */
};

/* The item after a change that succeeded. */
struct cache_result {
    uint64_t cas;
    uint64_t number; /* cache_incr() only */
    uint32_t value_length;
    cache_expiry expiry;
    uint8_t class_id;
    bool created; /* the key was absent before */
};

enum cache_store_mode {
    CACHE_SET,
    CACHE_ADD,
    CACHE_REPLACE,
    CACHE_APPEND,
    CACHE_PREPEND,
};

struct cache_store {
    enum cache_store_mode mode;
    struct slice value;
    struct cache_hold *draft; /* if set, the value; cache_store() releases it, unless deferred */
    uint32_t client_flags;
    cache_expiry expiry;
    struct cache_cas cas;  /* comparing with an absent item: NOT_FOUND for SET and REPLACE */
    bool accept_older_cas; /* an older `expected` stores too, as stale, keeping the old expiry */
    bool create;           /* APPEND and PREPEND store an absent key */
    bool recache_claimed;  /* the item is a placeholder that its creator will fill */
    bool binary_key;
    bool uncounted; /* not a storage command: leave cmd_set and the cas counters alone */
};

/* A SET that fails with TOO_LARGE or NO_MEMORY removes the old value. `result` may be NULL. */
enum cache_status cache_store(struct cache_worker *worker, const struct cache_key *key,
                              const struct cache_store *store, struct cache_result *result);
/* The same for a SET of `value`, `client_flags` and `expiry`, whose other fields are all 0. */
enum cache_status cache_set(struct cache_worker *worker, const struct cache_key *key,
                            const struct cache_store *store, struct cache_result *result);

/* Whether an item of these lengths is within the size limit. */
bool cache_fits(const struct cache_worker *worker, size_t key_length, uint64_t value_length);
/* Accounts for a store that was refused before its value arrived, as cache_store() would have. */
void cache_refuse(struct cache_worker *worker, const struct cache_key *key,
                  enum cache_store_mode mode, enum cache_status reason);
/* Counts a storage command whose value arrived malformed. No item changes. */
void cache_note_bad_store(struct cache_worker *worker, size_t key_length, size_t value_length);

struct cache_delete {
    struct cache_cas cas;
    bool mark_stale;  /* keep the item, stale and with a new CAS */
    bool empty_value; /* keep the CAS, in an item with no value and these flags and expiry */
    bool set_expiry;  /* of an item that is marked stale */
    bool strict_miss; /* only an absent key counts in delete_misses, and a wrong CAS does not */
    uint32_t client_flags;
    cache_expiry expiry;
};

enum cache_status cache_delete(struct cache_worker *worker, const struct cache_key *key,
                               const struct cache_delete *request);

struct cache_incr {
    bool decrement; /* stops at 0; an increment wraps at 2^64 */
    uint64_t delta;
    struct cache_cas cas;
    bool create; /* an absent key is stored with `initial` and `initial_expiry` */
    uint64_t initial;
    cache_expiry initial_expiry;
    bool set_expiry; /* of an item that was present */
    cache_expiry expiry;
    bool binary_key;
};

enum cache_status cache_incr(struct cache_worker *worker, const struct cache_key *key,
                             const struct cache_incr *request, struct cache_result *result);

/* Kills, at `when`, every item stored until then. Replaces a flush that is still pending. */
void cache_flush(struct cache_worker *worker, cache_expiry when);
/* Counts a flush command that is not carried out. */
void cache_note_refused_flush(struct cache_worker *worker);
#define CACHE_NOW ((cache_expiry)0)
