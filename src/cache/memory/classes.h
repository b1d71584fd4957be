/* The chunk sizes, which are fixed when the cache opens. */
#pragma once

#include "base/number.h"
#include "cache/config.h"

#define SLAB_PAGE_SHIFT 16
#define SLAB_PAGE_SIZE ((size_t)1 << SLAB_PAGE_SHIFT)

#define CHUNK_MIN 64
#define CHUNK_MAX CACHE_INLINE_MAX
#define CHUNK_ALIGN 4

/* This class's pages hold pieces, and its queues the items that own them. */
#define LARGE_CLASS (CACHE_CLASSES - 1)
#define PIECES_PER_PAGE 16

struct classes {
    uint16_t chunk_size[CACHE_CLASSES]; /* 0 for an id that is not used */
    uint16_t per_page[CACHE_CLASSES];
    uint8_t by_size[CHUNK_MAX / CHUNK_ALIGN + 1];
    double growth_factor;
};

void classes_init(struct classes *classes, double growth_factor, unsigned room_min);

/* The class of the smallest chunk that holds `size` bytes, which is at most CHUNK_MAX. */
static inline unsigned class_fitting(const struct classes *classes, size_t size)
{
    return classes->by_size[(size + CHUNK_ALIGN - 1) / CHUNK_ALIGN];
}

/* A set of classes is a word of bits.h. */
_Static_assert(CACHE_CLASSES <= 64, "a set of classes fits a word");
