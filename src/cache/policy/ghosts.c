/* Remembering and recalling the fingerprints of evicted keys. */
#include "cache/policy/ghosts.h"

#define WAY_BITS 16
#define FINGERPRINT_BITS 12
#define FINGERPRINT_MASK ((UINT64_C(1) << FINGERPRINT_BITS) - 1)
#define EACH_WAY UINT64_C(0x0001000100010001)
_Static_assert(GHOST_NOTES << FINGERPRINT_BITS == 1 << WAY_BITS, "a note fills its way");

#define RESIZE_STEP (2 * MIB)

static size_t bytes_for(size_t keys)
{
    return (keys / GHOST_WAYS + 1) * sizeof(uint64_t);
}

bool ghosts_init(struct ghosts *ghosts, size_t keys_max)
{
    if (!region_reserve(&ghosts->memory, bytes_for(keys_max)))
        return false;
    ghosts->words = (_Atomic uint64_t *)ghosts->memory.base;
    ghosts_resize(ghosts, 0);
    return ghosts_bytes(ghosts) > 0;
}

void ghosts_destroy(struct ghosts *ghosts)
{
    region_destroy(&ghosts->memory);
}

/* The words change their meaning when their number does, so that happens only once. */
static bool resize_step(struct ghosts *ghosts, size_t bytes)
{
    struct region *memory = &ghosts->memory;
    size_t before = memory->size;
    if (bytes > before) {
        if (!region_resize(memory, MIN(bytes, before + RESIZE_STEP)))
            return false;
        /* Otherwise the next batch of stores would touch every new page, and wait for them all. */
        region_populate(memory, before, memory->size);
    }
    if (bytes <= memory->size)
        atomic_store(&ghosts->word_count, (uint32_t)(bytes / sizeof(uint64_t)));
    if (bytes < before)
        region_shrink(memory, before - MIN(before - bytes, RESIZE_STEP));
    return memory->size != bytes;
}

bool ghosts_resize(struct ghosts *ghosts, size_t keys)
{
    if (!lock_try(&ghosts->resize_lock, RANK_TASK))
        return false;
    size_t bytes = bytes_for(keys);
    bool more = (bytes != ghosts->memory.size || bytes != ghosts_bytes(ghosts)) &&
                resize_step(ghosts, bytes);
    lock_release(&ghosts->resize_lock, RANK_TASK);
    return more;
}

/* Never 0, which is an empty way. */
static uint64_t fingerprint_of(uint64_t hash)
{
    return MAX(hash & FINGERPRINT_MASK, 1U);
}

void ghosts_add(struct ghosts *ghosts, uint64_t hash, unsigned note)
{
    _Atomic uint64_t *word = ghosts_word(ghosts, hash);
    store_relaxed(word,
                  load_relaxed(word) << WAY_BITS | note << FINGERPRINT_BITS | fingerprint_of(hash));
}

struct ghost ghosts_take(struct ghosts *ghosts, uint64_t hash)
{
    _Atomic uint64_t *word = ghosts_word(ghosts, hash);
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
