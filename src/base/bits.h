/* Sets of numbers below 64, as the bits of a word. */
#pragma once

#include <stdint.h>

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
