/* Decimal numbers to and from bytes, with every overflow checked. */
#pragma once

#include <stdint.h>

#include "base/slice.h"

#define U64_DIGITS_MAX 20

/* Accepts one or more digits and nothing else. */
static inline bool parse_u64(struct slice text, uint64_t *number)
{
    uint64_t value = 0;
    for (size_t i = 0; i < text.length; i++) {
        unsigned digit = (unsigned)(unsigned char)text.data[i] - '0';
        if (digit > 9 || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, digit, &value))
            return false;
    }
    *number = value;
    return text.length > 0;
}

char *format_u64_long(char *out, uint64_t number);

/* Writes at most U64_DIGITS_MAX bytes and no terminator. Returns the end. */
static inline char *format_u64(char *out, uint64_t number)
{
    if (number >= 1000)
        return format_u64_long(out, number);
    unsigned small = (unsigned)number;
    if (small >= 100)
        *out++ = (char)('0' + small / 100);
    if (small >= 10)
        *out++ = (char)('0' + small / 10 % 10);
    *out++ = (char)('0' + small % 10);
    return out;
}
