/* Drawing keys by popularity, in a few nanoseconds and with a table that fits the CPU's cache. */
#pragma once

#include "common/random.h"

#define QUANTILES 2048
/* A prime above any number of keys: multiplying by it puts the ranks in another order. */
#define POPULARITY_SCATTER UINT64_C(4294967291)

/* The ranks, as real numbers, that cut the requests into equal parts. Within one, all are alike. */
struct popularity {
    uint64_t keys;
    double quantiles[QUANTILES + 1];
};

/* The nth most popular key is drawn in proportion to n^-exponent. 0 is uniform. */
void popularity_init(struct popularity *popularity, uint64_t keys, double exponent);

static inline uint64_t popularity_draw(const struct popularity *popularity, uint64_t *random)
{
    uint64_t bits = random_next(random);
    const double *from = &popularity->quantiles[bits % QUANTILES];
    uint64_t rank = (uint64_t)(from[0] + (from[1] - from[0]) * (double)(bits >> 32) * 0x1p-32);
    return rank < popularity->keys ? rank : 0;
}

/* Each rank once, as `n` goes through the keys. Storing them so parts the popular ones in memory.
 */
static inline uint64_t popularity_scattered(const struct popularity *popularity, uint64_t n)
{
    return n * POPULARITY_SCATTER % popularity->keys;
}
