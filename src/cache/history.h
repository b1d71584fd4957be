/*
 * The fingerprints of recently evicted keys: about two bytes for each item in the cache.
 *
 * A word holds four 16-bit fingerprints, and a new one shifts the oldest out. No lock guards it: a
 * race, like a resize or a collision, costs only a wrong guess about one key.
 */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "base/compiler.h"
#include "base/region.h"

#define HISTORY_WAYS 4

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

void history_remember(struct history *history, uint64_t hash);
/* Returns whether the key was there, and forgets it. */
bool history_recall(struct history *history, uint64_t hash);
