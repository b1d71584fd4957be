/* Remembering and recalling the fingerprints of evicted keys. */
#include "cache/policy/ghosts.h"

#define WAY_BITS 16
#define FINGERPRINT_BITS 12
#define FINGERPRINT_SHIFT 13 /* past the bits that choose the stripe, and so the word */
#define FINGERPRINT_MASK ((UINT64_C(1) << FINGERPRINT_BITS) - 1)
#define EACH_WAY UINT64_C(0x0001000100010001)
_Static_assert(GHOST_NOTES << FINGERPRINT_BITS == 1 << WAY_BITS, "a note fills its way");

/* Never 0, which is an empty way. */
static uint64_t fingerprint_of(uint64_t hash)
{
    return MAX(hash >> FINGERPRINT_SHIFT & FINGERPRINT_MASK, 1U);
}

void ghosts_add(_Atomic uint64_t *word, uint64_t hash, unsigned note)
{
    store_relaxed(word,
                  load_relaxed(word) << WAY_BITS | note << FINGERPRINT_BITS | fingerprint_of(hash));
}

struct ghost ghosts_take(_Atomic uint64_t *word, uint64_t hash)
{
    uint64_t ways = load_relaxed(word);
    uint64_t differences = (ways ^ fingerprint_of(hash) * EACH_WAY) & FINGERPRINT_MASK * EACH_WAY;
    /* A way borrows, which sets its top bit, only if it is equal or a newer one is. */
    uint64_t equal = (differences - EACH_WAY) & EACH_WAY << (WAY_BITS - 1);
    if (equal == 0)
        return (struct ghost){0};

    /* The older ways close the gap. */
    unsigned way = (unsigned)__builtin_ctzll(equal) / WAY_BITS;
    uint64_t newer = (UINT64_C(1) << way * WAY_BITS) - 1;
    store_relaxed(word, (ways & newer) | (ways >> WAY_BITS & ~newer));
    return (struct ghost){.found = true,
                          .recent = way < GHOST_WAYS / 2,
                          .note = (uint16_t)(ways >> way * WAY_BITS) >> FINGERPRINT_BITS};
}
