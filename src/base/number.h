/* Decimal numbers to and from bytes, with every overflow checked; and sets of small ones. */
#pragma once

#include <stdint.h>

#include "base/compiler.h"
#include "base/slice.h"

#define U64_DIGITS_MAX 20

/* Accepts one or more digits and nothing else. */
static inline bool parse_u64(struct slice text, uint64_t *number)
{
    uint64_t value = 0;
    for (size_t i = 0; i < text.length; i++) {
        unsigned digit = (unsigned)(unsigned char)text.data[i] - '0';
        if (digit > 9 || (unlikely(value >= UINT64_MAX / 10) && value > (UINT64_MAX - digit) / 10))
            return false;
        value = value * 10 + digit;
    }
    *number = value;
    return text.length > 0;
}

extern const char digit_pairs[]; /* "00" to "99" */

char *format_u64_long(char *out, uint64_t number);

/* Writes at most U64_DIGITS_MAX bytes and no terminator. Returns the end. */
static inline char *format_u64(char *out, uint64_t number)
{
    if (number < 10) {
        *out = (char)('0' + number);
        return out + 1;
    }
    if (number >= 1000)
        return format_u64_long(out, number);
    unsigned hundreds = (unsigned)number / 100;
    *out = (char)('0' + hundreds);
    out += hundreds > 0;
    memcpy(out, &digit_pairs[2 * ((size_t)number - hundreds * 100)], 2);
    return out + 2;
}

/* ---- Sets of numbers below 64, as the bits of a word ---- */

static inline uint64_t bit(unsigned number)
{
    return (uint64_t)1 << number;
}

/* Removes the lowest number from a set that is not empty, and returns it. */
static inline unsigned bit_pop(uint64_t *set)
{
    unsigned number = (unsigned)__builtin_ctzll(*set);
    *set &= *set - 1;
    return number;
}
