/* A blocked Bloom filter that any thread may add to. */
#include "cache/index/exclusions.h"

#define WORDS (CACHE_LINE / sizeof(uint64_t))
/* Odd, and so it carries every bit of a hash into the top ones. */
#define MIXER UINT64_C(0x9e3779b97f4a7c15)

static _Atomic uint64_t *line_of(const struct exclusions *exclusions, uint64_t hash)
{
    uint64_t lines = exclusions->memory.size / CACHE_LINE;
    return (_Atomic uint64_t *)exclusions->memory.base + ((hash >> 32) * lines >> 32) * WORDS;
}

static uint64_t bit_in_word(uint64_t hash, size_t word)
{
    return UINT64_C(1) << (hash * MIXER >> (58 - 6 * word) & 63);
}

static bool contains(const struct exclusions *exclusions, uint64_t hash)
{
    _Atomic uint64_t *line = line_of(exclusions, hash);
    for (size_t word = 0; word < WORDS; word++) {
        if (!(load_relaxed(&line[word]) & bit_in_word(hash, word)))
            return false;
    }
    return true;
}

/* Inverted, so that a key on record does not pass for a prefix. */
static uint64_t prefix_hash(const struct index *index, struct slice prefix)
{
    return ~index_hash(index, prefix);
}

bool exclusions_open(struct exclusions *exclusions, size_t bytes)
{
    if (!region_reserve(&exclusions->memory, bytes) || !region_resize(&exclusions->memory, bytes))
        return false;
    /* A huge page would hold a client up while it is cleared. */
    region_allow_huge_pages(&exclusions->memory, false);
    return true;
}

void exclusions_discard(struct exclusions *exclusions)
{
    region_discard(&exclusions->memory, 0, exclusions->memory.size);
}

void exclusions_destroy(struct exclusions *exclusions)
{
    region_destroy(&exclusions->memory);
}

void exclusions_add_key(struct exclusions *exclusions, uint64_t hash)
{
    /* A key in steady use leaves its line shared among the cores. */
    if (contains(exclusions, hash))
        return;
    _Atomic uint64_t *line = line_of(exclusions, hash);
    for (size_t word = 0; word < WORDS; word++)
        atomic_fetch_or_explicit(&line[word], bit_in_word(hash, word), memory_order_relaxed);
}

void exclusions_add_prefix(struct exclusions *exclusions, const struct index *index,
                           struct slice prefix)
{
    assert(prefix.length <= CACHE_KEY_MAX);
    exclusions_add_key(exclusions, prefix_hash(index, prefix));
    exclusions->prefix_lengths[prefix.length / 64] |= UINT64_C(1) << prefix.length % 64;
}

bool exclusions_cover(const struct exclusions *exclusions, const struct index *index,
                      const struct cache_key *key)
{
    for (size_t word = 0; word <= key->name.length / 64; word++) {
        for (uint64_t lengths = exclusions->prefix_lengths[word]; lengths; lengths &= lengths - 1) {
            struct slice prefix = {key->name.data, word * 64 + (size_t)__builtin_ctzll(lengths)};
            if (prefix.length <= key->name.length &&
                contains(exclusions, prefix_hash(index, prefix)))
                return true;
        }
    }
    return contains(exclusions, key->hash);
}
