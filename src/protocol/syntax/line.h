/*
 * Lines of the text protocols: words are separated by spaces, and a line ends with LF or CRLF.
 * Input is scanned sixteen bytes at a time, and never past its end.
 */
#pragma once

#include <stdint.h>

#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "base/compiler.h"
#include "base/slice.h"

#define CRLF "\r\n"

#define LINE_BLOCK 16
#define LINE_WORDS_MAX 24

struct line {
    size_t count; /* stops at LINE_WORDS_MAX, which only a get may reach */
    struct slice words[LINE_WORDS_MAX];
};

/* Bit i is set if block[i] is `byte`. The block is whole. */
static inline unsigned block_match(const char *block, char byte)
{
#if defined(__SSE2__)
    __m128i bytes = _mm_loadu_si128((const __m128i *)block);
    return (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte)));
#elif defined(__aarch64__)
    const uint8x16_t weights = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    uint8x16_t equal = vceqq_u8(vld1q_u8((const uint8_t *)block), vdupq_n_u8((uint8_t)byte));
    uint8x16_t bits = vandq_u8(weights, equal);
    return vaddv_u8(vget_low_u8(bits)) | (unsigned)vaddv_u8(vget_high_u8(bits)) << 8;
#else
    unsigned matches = 0;
    for (unsigned i = 0; i < LINE_BLOCK; i++)
        matches |= (unsigned)(block[i] == byte) << i;
    return matches;
#endif
}

/* Bit i is set if block[i] is a space or an LF. */
static inline unsigned line_breaks(const char *block, const char *end)
{
    if (likely(end - block >= LINE_BLOCK))
        return block_match(block, ' ') | block_match(block, '\n');
    unsigned breaks = 0;
    for (ptrdiff_t i = end - block - 1; i >= 0; i--)
        breaks = breaks << 1 | (block[i] == ' ' || block[i] == '\n');
    return breaks;
}

static inline const char *line_next_block(const char *block, const char *end)
{
    return block + MIN(end - block, LINE_BLOCK);
}

/* The first space or LF, or NULL. */
static ALWAYS_INLINE const char *line_find_break(const char *at, const char *end)
{
    if (likely(end - at >= 2 * LINE_BLOCK)) {
        unsigned breaks = line_breaks(at, end) | line_breaks(at + LINE_BLOCK, end) << LINE_BLOCK;
        if (likely(breaks))
            return at + __builtin_ctz(breaks);
        at += 2 * LINE_BLOCK;
    }
    for (; at < end; at = line_next_block(at, end)) {
        unsigned breaks = line_breaks(at, end);
        if (breaks)
            return at + __builtin_ctz(breaks);
    }
    return NULL;
}

/* The bytes from `start` up to the break at `stop`, less the CR of a CRLF. */
static inline struct slice line_word(const char *start, const char *stop)
{
    bool crlf = *stop == '\n' && stop > start && stop[-1] == '\r';
    return (struct slice){start, (size_t)(stop - start) - crlf};
}

const char *line_split_any(struct line *line, const char *start, const char *end);

/* For a line of under 64 bytes, all of whose spaces are known: the words are the gaps between them.
 */
static inline void line_split_short(struct line *line, const char *start, size_t length,
                                    uint64_t spaces)
{
    uint64_t letters = ~spaces & (((uint64_t)1 << length) - 1);
    uint64_t firsts = letters & ~(letters << 1);
    uint64_t ends = ~letters & letters << 1;
    size_t count = 0;
    for (; firsts && count < LINE_WORDS_MAX; firsts &= firsts - 1, ends &= ends - 1) {
        unsigned first = (unsigned)__builtin_ctzll(firsts);
        line->words[count++] =
            (struct slice){start + first, (unsigned)__builtin_ctzll(ends) - first};
    }
    line->count = count;
}

/* Returns what follows the line. If it has no LF yet: NULL, with the words that are complete. */
static ALWAYS_INLINE const char *line_split(struct line *line, const char *start, const char *end)
{
    uint64_t spaces = 0;
    ptrdiff_t last = MIN(end - start, 64) - LINE_BLOCK;
    for (ptrdiff_t at = 0; at <= last; at += LINE_BLOCK) {
        spaces |= (uint64_t)block_match(start + at, ' ') << at;
        unsigned newlines = block_match(start + at, '\n');
        if (newlines) {
            const char *newline = start + at + __builtin_ctz(newlines);
            line_split_short(line, start, line_word(start, newline).length, spaces);
            return newline + 1;
        }
    }
    return line_split_any(line, start, end);
}

/* The line that begins at `start` without its ending, or as much of it as there is. */
struct slice line_at(const char *start, const char *end);

/* Removes the next word from `text`, which holds no line end. Empty if there is none. */
struct slice line_take_word(struct slice *text);
struct slice line_last_word(struct slice text);

bool line_has_word_over(struct slice text, size_t length);
