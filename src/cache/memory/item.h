/*
 * An item: a 22-byte header and its data, in one chunk.
 *
 *     0       4       8        12      16     18     20        21      22
 *     | newer | older | expiry | stamp | refs | form | key len | marks | data
 *
 *     data:  key | CAS: 0, 5 or 8 bytes | chain, if chained | client flags, if not 0 | value
 *
 * A value too large for a chunk is chained: it fills 4 KiB pieces (pieces.h), and only what is left
 * over stays in the chunk. An item whose value is on flash is a stub, with a place for a value.
 */
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "base/compiler.h"
#include "cache/event.h"
#include "cache/time/stamps.h"

/* A chunk's page and slot: see pages.h. There is no page 0, so small numbers are free for marks. */
typedef uint32_t item_ref;

enum {
    NO_ITEM,
    /* What `older` holds while an item is in no queue: */
    ITEM_PENDING,   /* a worker will push it onto its queue before its batch ends */
    ITEM_ABANDONED, /* unlinked while pending: that worker will release it instead */
    ITEM_SLABBED,   /* free; the slabs lock guards this state */
};

/* An item, and the hash that leads to its lock and its bucket. */
struct hashed_ref {
    uint64_t hash;
    item_ref ref;
};

/* What follows the key. */
enum item_kind {
    ITEM_NO_CAS,
    ITEM_SHORT_CAS, /* five bytes: enough for the first 10^12 that the cache chooses */
    ITEM_LONG_CAS,
    ITEM_CHAINED, /* a long CAS, and a chain */
};

#define SHORT_CAS_BYTES 5

/* No value is this long, so these values of `inline_length` mark a stub: see core/stub.h. */
enum {
    ITEM_STUB = 0xffe,
    ITEM_STUB_READ, /* its value has been read since it was written */
};

#define STUB_BYTES 12

struct item {
    /* The queue's lock. */
    item_ref newer;
    item_ref older;

    /* Written under the item lock. The crawler and the queues also read them without it. */
    _Atomic cache_expiry expiry;
    _Atomic uint32_t stamp; /* of the last access: see stamps.h */

    /* One for being linked, and one for each holder. The key is in place while this is not 0. */
    _Atomic uint16_t refs;

    /* The form and the data change under the item lock, and only while nobody holds the item. */
    uint16_t inline_length : 12;
    uint16_t kind : 2;
    uint16_t has_flags : 1;
    uint16_t binary_key : 1;
    uint8_t key_length; /* like the key, never changes */

    /* The item lock. */
    uint8_t queue : 2;
    uint8_t fetched : 1;
    uint8_t heat : 2; /* above 0, the item is active */
    uint8_t stale : 1;
    uint8_t recache_claimed : 1;
    uint8_t was_warm : 1; /* adaptive mode has moved it from WARM to COLD */

    char data[];
};

#define ITEM_HEADER offsetof(struct item, data)
#define ITEM_HEAT_MAX 3
_Static_assert(ITEM_HEADER == 22, "each byte here costs about 0.6% of small items");

/* How many items are prefetched, moved or evicted together: a run. */
#define RUN_MAX 32

/* Loans stop here, which leaves the rest of the count to the engine's own brief holds. */
#define ITEM_LOANS_MAX 60000

struct chain {
    item_ref first;
    uint32_t value_length; /* in the pieces and the chunk together */
};

static inline struct slice item_key(const struct item *item)
{
    return (struct slice){item->data, item->key_length};
}

static inline bool item_is_chained(const struct item *item)
{
    return unlikely(item->kind == ITEM_CHAINED);
}

static inline bool item_is_stub(const struct item *item)
{
    return unlikely(item->inline_length >= ITEM_STUB);
}

/* Whether all of its value is in its chunk. */
static inline bool item_is_plain(const struct item *item)
{
    return !item_is_chained(item) && !item_is_stub(item);
}

/* The bytes of its chunk that follow its prefix. */
static inline uint32_t item_inline_length(const struct item *item)
{
    return item_is_stub(item) ? STUB_BYTES : item->inline_length;
}

/* The smallest kind of an item in one chunk that can have this CAS. */
static inline enum item_kind item_kind_for(uint64_t cas)
{
    return cas == 0                                  ? ITEM_NO_CAS
           : likely(cas >> 8 * SHORT_CAS_BYTES == 0) ? ITEM_SHORT_CAS
                                                     : ITEM_LONG_CAS;
}

static inline bool item_can_have_cas(const struct item *item, uint64_t cas)
{
    return item_kind_for(cas) <= item->kind;
}

static inline uint64_t item_cas(const struct item *item)
{
    const char *field = item->data + item->key_length;
    uint32_t halves[2] = {0};
    if (likely(item->kind == ITEM_SHORT_CAS)) {
        memcpy(&halves[0], field, sizeof halves[0]);
        halves[1] = (uint8_t)field[sizeof halves[0]];
    } else if (item->kind != ITEM_NO_CAS) {
        memcpy(halves, field, sizeof halves);
    }
    return (uint64_t)halves[1] << 32 | halves[0];
}

/* The item must be able to have it. Holders never read the CAS, so it may change under them. */
static inline void item_set_cas(struct item *item, uint64_t cas)
{
    char *field = item->data + item->key_length;
    const uint32_t halves[2] = {(uint32_t)cas, (uint32_t)(cas >> 32)};
    if (likely(item->kind == ITEM_SHORT_CAS)) {
        memcpy(field, &halves[0], sizeof halves[0]);
        field[sizeof halves[0]] = (char)halves[1];
    } else if (item->kind != ITEM_NO_CAS) {
        memcpy(field, halves, sizeof halves);
    }
}

static inline size_t item_chain_offset(const struct item *item)
{
    return item->key_length + sizeof(uint64_t);
}

static inline uint32_t item_chain_field(const struct item *item, size_t offset)
{
    uint32_t field;
    memcpy(&field, item->data + item_chain_offset(item) + offset, sizeof field);
    return field;
}

static inline item_ref item_first_piece(const struct item *item)
{
    return item_is_chained(item) ? item_chain_field(item, offsetof(struct chain, first)) : NO_ITEM;
}

/* Of a chained item. Like its key, this never changes. */
static inline uint32_t item_chained_length(const struct item *item)
{
    return item_chain_field(item, offsetof(struct chain, value_length));
}

static inline void item_set_first_piece(struct item *item, item_ref first)
{
    memcpy(item->data + item_chain_offset(item) + offsetof(struct chain, first), &first,
           sizeof first);
}

/* The bytes of a chunk that come before the value. */
static inline size_t item_prefix(size_t key_length, enum item_kind kind, bool has_flags)
{
    static const uint8_t after_key[] = {
        [ITEM_SHORT_CAS] = SHORT_CAS_BYTES,
        [ITEM_LONG_CAS] = sizeof(uint64_t),
        [ITEM_CHAINED] = sizeof(uint64_t) + sizeof(struct chain),
    };
    return ITEM_HEADER + key_length + after_key[kind] + (has_flags ? sizeof(uint32_t) : 0);
}

/* Whether a value needs no chain, whatever CAS its item comes to have. */
static inline bool item_fits_a_chunk(size_t key_length, bool has_flags, size_t value_length)
{
    return value_length <= CACHE_INLINE_MAX - item_prefix(key_length, ITEM_LONG_CAS, has_flags);
}

/* Whether an item of these lengths is within the size limit. */
static inline bool item_fits(const struct cache_config *config, size_t key_length,
                             uint64_t value_length)
{
    size_t limit = config->item_size_max;
    return value_length <= limit &&
           item_prefix(key_length, ITEM_CHAINED, true) + value_length <= limit;
}

static inline size_t item_prefix_of(const struct item *item)
{
    return item_prefix(item->key_length, item->kind, item->has_flags);
}

static inline char *item_inline_value(struct item *item)
{
    return (char *)item + item_prefix_of(item);
}

static inline uint32_t item_client_flags(const struct item *item)
{
    uint32_t flags = 0;
    if (item->has_flags)
        memcpy(&flags, (const char *)item + item_prefix_of(item) - sizeof flags, sizeof flags);
    return flags;
}

/* As it is in memory. */
static inline uint32_t item_value_length(const struct item *item)
{
    return item_is_chained(item) ? item_chained_length(item) : item_inline_length(item);
}

static inline uint32_t item_size(const struct item *item)
{
    return (uint32_t)item_prefix_of(item) + item_value_length(item);
}

/* Lays out what follows the key, but for the value itself. Its kind is already set. */
static inline void item_set_form(struct item *item, uint32_t client_flags, size_t inline_length)
{
    item->inline_length = inline_length & 0xfff;
    item->has_flags = client_flags != 0;
    if (client_flags != 0)
        memcpy(item_inline_value(item) - sizeof client_flags, &client_flags, sizeof client_flags);
}

/* Starts an unlinked item, whose one reference is the caller's. Its CAS is yet to be set. `chain`
 * is for ITEM_CHAINED, and else NULL. */
static inline void item_init(struct item *item, struct slice key, enum item_kind kind,
                             const struct chain *chain, uint32_t client_flags, size_t inline_length)
{
    /* Side by side, these become two plain stores. */
    item->inline_length = inline_length & 0xfff;
    item->kind = kind & 3U;
    item->has_flags = client_flags != 0;
    item->binary_key = false;
    item->key_length = (uint8_t)key.length;
    item->queue = CACHE_HOT;
    item->fetched = false;
    item->heat = 0;
    item->stale = false;
    item->recache_claimed = false;
    item->was_warm = false;

    copy_key(item->data, key);
    if (chain)
        memcpy(item->data + key.length + sizeof(uint64_t), chain, sizeof *chain);
    if (client_flags != 0)
        memcpy((char *)item + item_prefix(key.length, kind, false), &client_flags,
               sizeof client_flags);
    atomic_store_explicit(&item->refs, 1, memory_order_release);
}

static inline uint32_t item_age(const struct item *item, struct stamps stamps)
{
    return stamp_age(load_relaxed(&item->stamp), stamps);
}

/* FOUND, EXPIRED or FLUSHED. Only under the item lock is it more than a hint. */
static inline enum cache_lookup item_liveness(const struct item *item, cache_expiry now,
                                              struct stamps stamps)
{
    if (unlikely(stamp_is_flushed(load_relaxed(&item->stamp), stamps)))
        return CACHE_LOOKUP_FLUSHED;
    return likely(load_relaxed(&item->expiry) > now) ? CACHE_LOOKUP_FOUND : CACHE_LOOKUP_EXPIRED;
}

static inline bool item_is_dead(const struct item *item, cache_expiry now, struct stamps stamps)
{
    return item_liveness(item, now, stamps) != CACHE_LOOKUP_FOUND;
}

static inline void item_set_queue(struct item *item, enum cache_queue queue)
{
    item->queue = queue & 3;
}

static inline void item_set_heat(struct item *item, unsigned heat)
{
    item->heat = heat & ITEM_HEAT_MAX;
}

/* Under the item lock: whether the item may move, or change in place (rule T3). */
static inline bool item_is_unshared(const struct item *item)
{
    return atomic_load_explicit(&item->refs, memory_order_acquire) == 1;
}

/* Under the item lock of a linked item. */
static inline void item_hold(struct item *item)
{
    uint16_t before = atomic_fetch_add_explicit(&item->refs, 1, memory_order_relaxed);
    assert(before > 0 && before < UINT16_MAX);
}

/* Holds whatever item is in a chunk of a page being visited. False if there is none. */
static inline bool item_try_hold(struct item *item)
{
    uint16_t refs = load_relaxed(&item->refs);
    while (refs > 0 && refs < UINT16_MAX)
        if (atomic_compare_exchange_weak(&item->refs, &refs, (uint16_t)(refs + 1)))
            return true;
    return false;
}
