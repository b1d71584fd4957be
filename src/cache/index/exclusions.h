/*
 * The keys and prefixes whose items may no longer be copied in: see cache/warming.h.
 *
 * It is a Bloom filter in which a hash sets one bit in each word of one cache line. A prefix is
 * entered like a key, and its length is noted, so a key is tested once more for each such length.
 */
#pragma once

#include "base/region.h"
#include "cache/index/index.h"

struct exclusions {
    struct region memory;
    _Atomic uint64_t prefix_lengths[CACHE_KEY_MAX / 64 + 1]; /* a bit for each */
};

/* For one that is zeroed. `bytes` is a multiple of the cache line. */
bool exclusions_open(struct exclusions *exclusions, size_t bytes);
/* Gives the memory back. Threads that have yet to hear of that may still add to it. */
void exclusions_discard(struct exclusions *exclusions);
void exclusions_destroy(struct exclusions *exclusions);

/* The key's item lock orders these two. */
void exclusions_add_key(struct exclusions *exclusions, uint64_t hash);
bool exclusions_cover(const struct exclusions *exclusions, const struct index *index,
                      const struct cache_key *key);

/* It holds for a key once the caller has taken that key's item lock. */
void exclusions_add_prefix(struct exclusions *exclusions, const struct index *index,
                           struct slice prefix);
