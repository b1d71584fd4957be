/*
 * One cache line of the index.
 *
 *     | 12 one-byte tags | 8 four-bit overflow counts | 12 item references |
 *
 * A tag is eight bits of the key's hash, and never 0, which marks a free slot. An item that finds
 * its bucket full goes on to the next, and is counted in each that it passes, in the count that its
 * tag selects. A search goes on only while that count is not 0.
 */
#pragma once

#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "cache/memory/item.h"

#define BUCKET_SLOTS 12
#define BUCKET_ALL_SLOTS ((1U << BUCKET_SLOTS) - 1)
#define FREE_TAG 0
#define OVERFLOW_STUCK 15 /* a count that gets here stays, and only makes searches longer */

struct bucket {
    _Alignas(CACHE_LINE) uint8_t tags[BUCKET_SLOTS];
    uint32_t overflow;
    item_ref refs[BUCKET_SLOTS];
};
_Static_assert(sizeof(struct bucket) == CACHE_LINE, "a bucket is one cache line");

static inline uint8_t tag_of(uint64_t hash)
{
    uint8_t tag = (uint8_t)(hash >> 24);
    return tag == FREE_TAG ? 1 : tag;
}

static inline unsigned bucket_match_portably(const struct bucket *bucket, uint8_t tag)
{
    unsigned slots = 0;
    for (unsigned slot = 0; slot < BUCKET_SLOTS; slot++)
        slots |= (unsigned)(bucket->tags[slot] == tag) << slot;
    return slots;
}

/* Returns a bit for each slot that has the tag. */
static inline unsigned bucket_match(const struct bucket *bucket, uint8_t tag)
{
#if defined(__SSE2__)
    __m128i tags = _mm_load_si128((const __m128i *)bucket);
    __m128i wanted = _mm_set1_epi32((int)(tag * 0x01010101U)); /* SSE2 has no byte shuffle */
    return (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(tags, wanted)) & BUCKET_ALL_SLOTS;
#elif defined(__aarch64__)
    const uint8x16_t bits = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 0, 0, 0, 0};
    uint8x16_t hits = vandq_u8(vceqq_u8(vld1q_u8((const uint8_t *)bucket), vdupq_n_u8(tag)), bits);
    return vaddv_u8(vget_low_u8(hits)) | (unsigned)vaddv_u8(vget_high_u8(hits)) << 8;
#else
    return bucket_match_portably(bucket, tag);
#endif
}

static inline bool slot_is_used(const item_ref *slot)
{
    const char *line = (const char *)slot - (uintptr_t)slot % CACHE_LINE;
    const struct bucket *bucket = (const struct bucket *)line;
    return bucket->tags[slot - bucket->refs] != FREE_TAG;
}

/* Removes the lowest slot from a set that is not empty, and returns it. */
static inline unsigned slot_pop(unsigned *slots)
{
    unsigned slot = (unsigned)__builtin_ctz(*slots);
    *slots &= *slots - 1;
    return slot;
}

static inline uint32_t overflow_unit(uint8_t tag)
{
    return 1U << (tag & 7) * 4;
}

static inline unsigned bucket_overflow(const struct bucket *bucket, uint8_t tag)
{
    return bucket->overflow >> (tag & 7) * 4 & OVERFLOW_STUCK;
}
