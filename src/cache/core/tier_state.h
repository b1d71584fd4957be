/* What a cache, and each of its workers, keeps for the flash tier: see cache/tier.h. */
#pragma once

#include "base/background.h"
#include "cache/memory/item.h"
#include "cache/tier.h"

struct tier {
    /* Fixed once the cache has started. */
    struct flash *flash; /* NULL if the tier is off */
    bool is_started;
    struct spiller *spiller;

    /* Seldom written. */
    _Atomic unsigned stub_class_max; /* no stub has been in a larger class */
    _Atomic bool is_stalled;         /* the spiller frees nothing, so nobody waits for it */
    _Atomic bool is_failing;         /* and that is because the disk gives errors */
    _Atomic bool is_overdrawn;       /* stores have taken the spiller's room: upkeep/shares.h */

    /* See tier/room.h. */
    _Alignas(CACHE_LINE) _Atomic size_t promised;
    _Atomic size_t awaited;
    _Atomic bool is_dozing;
    struct background thread;
};

struct worker_tier {
    /* From cache_tier_begin() to cache_tier_end(). */
    const struct flash_read *reads;
    size_t read_count;
    size_t next_read; /* they are usually used in order */
    bool is_patient;
    size_t promised; /* its part of the tier's */
    item_ref copy;   /* of the last viewed stub's value, until that is lent */

    size_t lookups;          /* that the request in hand has had to report */
    size_t lookups_reported; /* by its earlier tries */

    size_t credit; /* bytes that it may store without looking at the room again */
    uint32_t rereads;
    struct cache_deferral deferral;
};
