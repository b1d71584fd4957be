/* Seeded random numbers (SplitMix64). Any value is a good seed. */
#pragma once

#include <stdint.h>

struct random {
    uint64_t state;
};

static inline uint64_t random_next(struct random *random)
{
    uint64_t bits = random->state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

static inline uint32_t random_below(struct random *random, uint64_t end)
{
    return (uint32_t)(random_next(random) % end);
}

/* From 1 to 2^`bits`, with every order of magnitude about as likely. */
static inline uint32_t random_size(struct random *random, unsigned bits)
{
    return 1 + random_below(random, (uint64_t)1 << random_below(random, bits + 1));
}
