/*
 * The fingerprints of recently evicted keys: about two bytes for each item in the cache.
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

#include "base/compiler.h"
#include "base/region.h"

#define HISTORY_WAYS 4
#define HISTORY_NOTES 16

struct history {
    _Atomic uint64_t *words;
    _Atomic uint32_t word_count; /* written, like `memory`, under the budget's lock */
    struct region memory;
};

bool history_init(struct history *history, size_t keys_max);
void history_destroy(struct history *history);
/* Keeps the old size if memory is short. */
void history_resize(struct history *history, size_t keys);

static inline size_t history_bytes(const struct history *history)
{
    return load_relaxed(&history->word_count) * sizeof(uint64_t);
}

static inline _Atomic uint64_t *history_word(const struct history *history, uint64_t hash)
{
    return &history->words[(hash >> 32) * load_relaxed(&history->word_count) >> 32];
}

struct recollection {
    bool found;
    bool recent; /* in the newer half of the history */
    unsigned note;
};

/* `note` is the caller's own, and below HISTORY_NOTES. */
void history_remember(struct history *history, uint64_t hash, unsigned note);
/* Looks the key up, and forgets it. */
struct recollection history_recall(struct history *history, uint64_t hash);
