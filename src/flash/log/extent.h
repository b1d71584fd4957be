/*
 * Some bytes of the log, in one generation of their segment. A place is a record's, packed:
 *
 *     | position / 16 | generation | length |
 *     0               40           68       96 bits
 */
#pragma once

#include "flash/disk/little_endian.h"
#include "flash/record.h"

#define RECORD_ALIGNMENT 16
#define RECORD_LENGTH_MAX ((UINT32_C(1) << 28) - 1)
#define GENERATION_MAX ((UINT32_C(1) << 28) - 1)

struct extent {
    uint64_t position;
    uint32_t length;
    uint32_t generation;
};

static inline uint64_t round_up(uint64_t number, uint64_t unit)
{
    return (number + unit - 1) / unit * unit;
}

static inline uint64_t extent_end(struct extent extent)
{
    return extent.position + extent.length;
}

/* What a record of this length takes up. */
static inline uint32_t padded(uint32_t length)
{
    return (uint32_t)round_up(length, RECORD_ALIGNMENT);
}

static inline struct flash_place place_of(struct extent extent)
{
    struct flash_place place;
    uint64_t low = extent.position / RECORD_ALIGNMENT | (uint64_t)extent.generation << 40;
    put_le32(put_le64(place.bytes, low), extent.generation >> 24 | extent.length << 4);
    return place;
}

static inline struct extent extent_of(struct flash_place place)
{
    uint64_t low = load_le64(place.bytes);
    uint32_t high = load_le32(place.bytes + 8);
    return (struct extent){
        .position = (low & ((UINT64_C(1) << 40) - 1)) * RECORD_ALIGNMENT,
        .length = high >> 4,
        .generation = (uint32_t)(low >> 40) | (high & 0xf) << 24,
    };
}
