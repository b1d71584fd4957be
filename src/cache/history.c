#include "cache/history.h"

#define FINGERPRINT_BITS 16
#define EACH_WAY UINT64_C(0x0001000100010001)

static size_t bytes_for(size_t keys)
{
    return (keys / HISTORY_WAYS + 1) * sizeof(uint64_t);
}

bool history_init(struct history *history, size_t keys_max)
{
    if (!region_reserve(&history->memory, bytes_for(keys_max)))
        return false;
    history->words = (_Atomic uint64_t *)history->memory.base;
    history_resize(history, 0);
    return history_bytes(history) > 0;
}

void history_destroy(struct history *history)
{
    region_destroy(&history->memory);
}

void history_resize(struct history *history, size_t keys)
{
    size_t bytes = bytes_for(keys);
    if (bytes == history_bytes(history) || !region_resize(&history->memory, bytes))
        return;
    atomic_store(&history->word_count, (uint32_t)(bytes / sizeof(uint64_t)));
    region_discard(&history->memory, bytes, history->memory.accessible);
}

/* Never 0, which is an empty way. */
static uint64_t fingerprint_of(uint64_t hash)
{
    return MAX((uint16_t)hash, 1U);
}

void history_remember(struct history *history, uint64_t hash)
{
    _Atomic uint64_t *word = history_word(history, hash);
    store_relaxed(word, load_relaxed(word) << FINGERPRINT_BITS | fingerprint_of(hash));
}

bool history_recall(struct history *history, uint64_t hash)
{
    _Atomic uint64_t *word = history_word(history, hash);
    uint64_t ways = load_relaxed(word);
    uint64_t differences = ways ^ fingerprint_of(hash) * EACH_WAY;
    uint64_t equal = (differences - EACH_WAY) & ~differences & EACH_WAY << (FINGERPRINT_BITS - 1);
    if (equal == 0)
        return false;

    /* The older ways close the gap. */
    uint64_t newer = ((equal & -equal) >> (FINGERPRINT_BITS - 1)) - 1;
    store_relaxed(word, (ways & newer) | (ways >> FINGERPRINT_BITS & ~newer));
    return true;
}
