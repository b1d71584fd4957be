/*
 * Ghosts are the fingerprints of recently evicted keys: about two bytes for each item in the cache.
 *
 * A word holds four ways of 16 bits, and a new one shifts the oldest out:
 *
 *     way:  | note: 4 | fingerprint: 12 |
 *
 * No lock guards it: a race, like a resize or a collision, costs only a wrong guess about one key.
 */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "base/lock.h"
#include "base/region.h"

#define GHOST_WAYS 4
#define GHOST_NOTES 16

struct ghosts {
    _Atomic uint64_t *words;
    _Atomic uint32_t word_count; /* written, like `memory`, under `resize_lock` */
    struct lock resize_lock;     /* only ever tried */
    struct region memory;
};

bool ghosts_init(struct ghosts *ghosts, size_t keys_max);
void ghosts_destroy(struct ghosts *ghosts);
/*
 * Takes a step of bounded size towards room for so many keys, unless another thread is doing so.
 * Returns whether more steps are needed. Keeps the old size if memory is short.
 */
bool ghosts_resize(struct ghosts *ghosts, size_t keys);

static inline bool ghosts_lock_in_memory(struct ghosts *ghosts)
{
    return region_lock(&ghosts->memory);
}

static inline size_t ghosts_bytes(const struct ghosts *ghosts)
{
    return load_relaxed(&ghosts->word_count) * sizeof(uint64_t);
}

static inline _Atomic uint64_t *ghosts_word(const struct ghosts *ghosts, uint64_t hash)
{
    return &ghosts->words[(hash >> 32) * load_relaxed(&ghosts->word_count) >> 32];
}

struct ghost {
    bool found;
    bool recent; /* in the newer half of the ghosts */
    unsigned note;
};

/* `note` is the caller's own, and below GHOST_NOTES. */
void ghosts_add(struct ghosts *ghosts, uint64_t hash, unsigned note);
/* Looks the key up, and forgets it. */
struct ghost ghosts_take(struct ghosts *ghosts, uint64_t hash);
