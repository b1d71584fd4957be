/*
 * Ghosts are the fingerprints of recently evicted keys: about two bytes for each item in the cache.
 *
 * A key's ghost is in the word that the index keeps beside its bucket. A word holds four ways of 16
 * bits, and a new one shifts the oldest out:
 *
 *     way:  | note: 4 | fingerprint: 12 |
 *
 * No lock guards it: a race, like a resize or a collision, costs only a wrong guess about one key.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/compiler.h"

#define GHOST_WAYS 4
#define GHOST_NOTES 16

struct ghost {
    bool found;
    bool recent; /* in the newer half of its word */
    unsigned note;
};

/* `note` is the caller's own, and below GHOST_NOTES. */
void ghosts_add(_Atomic uint64_t *word, uint64_t hash, unsigned note);
/* Looks the key up, and forgets it. */
struct ghost ghosts_take(_Atomic uint64_t *word, uint64_t hash);
