/* Laying out the chunk sizes from a growth factor. */
#include "cache/memory/classes.h"

#include "cache/memory/item.h"

#define FACTOR_FINEST 1.02
#define FACTOR_STEP 0.001

/* The largest aligned size that fits in a page as many times as `size` does. */
static size_t widened(size_t size)
{
    size = MIN((size + CHUNK_ALIGN - 1) / CHUNK_ALIGN * CHUNK_ALIGN, CHUNK_MAX);
    return SLAB_PAGE_SIZE / (SLAB_PAGE_SIZE / size) / CHUNK_ALIGN * CHUNK_ALIGN;
}

/* Returns false if the ids run out before CHUNK_MAX is reached. */
static bool lay_out(struct classes *classes, size_t smallest, double factor)
{
    *classes = (struct classes){.growth_factor = factor};
    double ideal = (double)smallest;
    size_t covered = 0;
    for (unsigned id = 1; id < LARGE_CLASS && covered < CHUNK_MAX; id++) {
        size_t size = widened(MAX((size_t)MIN(ideal, CHUNK_MAX), covered + 1));
        classes->chunk_size[id] = (uint16_t)size;
        classes->per_page[id] = (uint16_t)(SLAB_PAGE_SIZE / size);
        for (; covered < size; covered += CHUNK_ALIGN)
            classes->by_size[covered / CHUNK_ALIGN + 1] = (uint8_t)id;
        ideal *= factor;
    }
    classes->chunk_size[LARGE_CLASS] = SLAB_PAGE_SIZE / PIECES_PER_PAGE;
    classes->per_page[LARGE_CLASS] = PIECES_PER_PAGE;
    return covered == CHUNK_MAX;
}

void classes_init(struct classes *classes, double growth_factor, unsigned room_min)
{
    size_t smallest = MAX(item_prefix(room_min, ITEM_SHORT_CAS, false), CHUNK_MIN);
    double factor = MAX(growth_factor, FACTOR_FINEST);
    while (!lay_out(classes, smallest, factor))
        factor += FACTOR_STEP;
}
