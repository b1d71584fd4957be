#include "fuzz/blocks.h"

#include <stdint.h>
#include <stdlib.h>

#include "base/sanitizers.h"

/* An input that needs more gets the rest from malloc(). */
#define POOL_SIZE (4 * MIB)
#define ALIGNMENT 16

/* On each side of a block. As with ASan's malloc(), a larger block has wider ones. */
#define GAP_MIN 32
#define GAP_MAX (2 * KIB)

/* No lock: only the fuzzer's thread has peers. */
static char *pool;
static size_t used;
static size_t blocks_in_use;

void *block_new(size_t size)
{
    size_t gap = MIN(GAP_MIN + size / 2, GAP_MAX);
    size_t start = (used + gap + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    blocks_in_use++;
    if (start + size + gap > POOL_SIZE) {
        void *block = malloc(size);
        assert(block);
        return block;
    }
    used = start + size + gap;
    unpoison(pool + start, size);
    return pool + start;
}

void block_free(void *block, size_t size)
{
    if (!block)
        return;
    blocks_in_use--;
    if ((uintptr_t)block - (uintptr_t)pool < POOL_SIZE)
        poison(block, size);
    else
        free(block);
}

void blocks_reset(void)
{
    assert(blocks_in_use == 0);
    used = 0;
    if (pool)
        return;
    pool = aligned_alloc(ALIGNMENT, POOL_SIZE);
    assert(pool);
    poison(pool, POOL_SIZE);
}
