/* Seeded random numbers. Any value is a good seed, and each call advances it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

static inline unsigned random_below(uint64_t *seed, size_t bound)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)((*seed >> 33) % bound);
}

/* From 1 to 2^`bits`, with every order of magnitude about as likely. */
static inline unsigned random_size(uint64_t *seed, unsigned bits)
{
    return 1 + random_below(seed, (size_t)1 << random_below(seed, bits + 1));
}
