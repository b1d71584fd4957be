#include "cache/history.h"

#define WAY_BITS 16
#define FINGERPRINT_BITS 12
#define FINGERPRINT_MASK ((UINT64_C(1) << FINGERPRINT_BITS) - 1)
#define EACH_WAY UINT64_C(0x0001000100010001)
_Static_assert(HISTORY_NOTES << FINGERPRINT_BITS == 1 << WAY_BITS, "a note fills its way");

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
    /* Otherwise the next batch of stores would touch every new page, and wait for them all. */
    region_populate(&history->memory, history_bytes(history), bytes);
    atomic_store(&history->word_count, (uint32_t)(bytes / sizeof(uint64_t)));
    region_discard(&history->memory, bytes, history->memory.accessible);
}

/* Never 0, which is an empty way. */
static uint64_t fingerprint_of(uint64_t hash)
{
    return MAX(hash & FINGERPRINT_MASK, 1U);
}

void history_remember(struct history *history, uint64_t hash, unsigned note)
{
    _Atomic uint64_t *word = history_word(history, hash);
    store_relaxed(word,
                  load_relaxed(word) << WAY_BITS | note << FINGERPRINT_BITS | fingerprint_of(hash));
}

struct recollection history_recall(struct history *history, uint64_t hash)
{
    _Atomic uint64_t *word = history_word(history, hash);
    uint64_t ways = load_relaxed(word);
    uint64_t differences = (ways ^ fingerprint_of(hash) * EACH_WAY) & FINGERPRINT_MASK * EACH_WAY;
    /* A way borrows, which sets its top bit, only if it is equal or a newer one is. */
    uint64_t equal = (differences - EACH_WAY) & EACH_WAY << (WAY_BITS - 1);
    if (equal == 0)
        return (struct recollection){0};

    /* The older ways close the gap. */
    unsigned way = (unsigned)__builtin_ctzll(equal) / WAY_BITS;
    uint64_t newer = (UINT64_C(1) << way * WAY_BITS) - 1;
    store_relaxed(word, (ways & newer) | (ways >> WAY_BITS & ~newer));
    return (struct recollection){.found = true,
                                 .recent = way < HISTORY_WAYS / 2,
                                 .note = (uint16_t)(ways >> way * WAY_BITS) >> FINGERPRINT_BITS};
}
