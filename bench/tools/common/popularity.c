#include "common/popularity.h"

#include <math.h>

/* Ranks are summed one by one at first, and then in blocks that differ by a thousandth. */
static double block_end(double rank, uint64_t keys)
{
    return fmin(rank + 1 + floor(rank / 1000), (double)keys);
}

static double weight_of(double from, double to, double exponent)
{
    return (to - from) * pow((from + to + 1) / 2, -exponent);
}

void popularity_init(struct popularity *popularity, uint64_t keys, double exponent)
{
    double total = 0;
    double rank = 0;
    while (rank < (double)keys) {
        total += weight_of(rank, block_end(rank, keys), exponent);
        rank = block_end(rank, keys);
    }

    popularity->keys = keys;
    popularity->quantiles[QUANTILES] = (double)keys;
    double below = 0;
    rank = 0;
    for (unsigned next = 0; next < QUANTILES;) {
        double end = block_end(rank, keys);
        double weight = weight_of(rank, end, exponent);
        for (; next < QUANTILES && total * next / QUANTILES < below + weight; next++)
            popularity->quantiles[next] =
                rank + (end - rank) * (total * next / QUANTILES - below) / weight;
        below += weight;
        rank = end;
    }
}
