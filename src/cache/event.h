/* What a cache can tell an observer. The observer may run under any lock, and must not block. */
#pragma once

#include "cache/cache.h"

enum cache_event_kind {
    CACHE_EVENT_FETCH = 1 << 0, /* every lookup, those made by changes included */
    CACHE_EVENT_STORE = 1 << 1,
    CACHE_EVENT_DELETE = 1 << 2,
    CACHE_EVENT_EVICT = 1 << 3,
};

enum cache_lookup {
    CACHE_LOOKUP_FOUND,
    CACHE_LOOKUP_ABSENT,
    CACHE_LOOKUP_EXPIRED,
    CACHE_LOOKUP_FLUSHED,
    CACHE_LOOKUP_LOST, /* its value was on flash, which has dropped it */
};

struct cache_event {
    enum cache_event_kind kind;
    struct slice key;
    enum cache_lookup lookup;   /* FETCH */
    unsigned access;            /* FETCH: the caller's cache_access bits */
    enum cache_status status;   /* STORE, DELETE */
    enum cache_store_mode mode; /* STORE */
    bool compared_cas;          /* STORE */
    bool to_flash;              /* EVICT: only its value leaves memory */

    /* Of the item, where there is one; else 0. */
    uint32_t value_length;
    uint8_t class_id;
    int64_t seconds_left;
    uint32_t idle_seconds;
    bool fetched;
};

/* Chooses the kinds, as a set of bits, that reach the observer. None do at first. */
void cache_observe(struct cache *cache, unsigned kinds);
