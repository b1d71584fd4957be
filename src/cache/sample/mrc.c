/* Feeding the miniatures, and reading the curve off them. */
#include "cache/sample/mrc.h"

#include "base/compiler.h"

/* The keys in the miniature of the present size. */
#define PRESENT_KEYS (MINIATURE_KEYS_MAX >> (CACHE_MRC_POINTS - 1 - CACHE_MRC_PRESENT))
/* Each change brings in keys that the miniatures have never seen, so small ones are not made. */
#define RESAMPLING_FACTOR 1.25
#define HALF_LIFE_MS (INT64_C(10) * 60 * 1000)

static double scale_of(unsigned point)
{
    return (double)(1U << point) / (1U << CACHE_MRC_PRESENT);
}

static void empty_miniatures(struct mrc *mrc)
{
    for (unsigned point = 0; point < CACHE_MRC_POINTS; point++)
        miniature_reset(&mrc->miniatures[point], (unsigned)(PRESENT_KEYS * scale_of(point)));
}

void mrc_fit(struct mrc *mrc, double capacity)
{
    if (capacity < 1)
        return;
    if (mrc->keys_per_sample == 0)
        empty_miniatures(mrc);

    double least = MAX(capacity / PRESENT_KEYS, 1);
    if (mrc->keys_per_sample < least || mrc->keys_per_sample > least * RESAMPLING_FACTOR) {
        mrc->keys_per_sample = least == 1 ? 1 : least * (1 + RESAMPLING_FACTOR) / 2;
        store_relaxed(&mrc->hash_bound, (uint32_t)(UINT32_MAX / mrc->keys_per_sample));
    }
    for (unsigned point = 0; point < CACHE_MRC_POINTS; point++) {
        struct miniature *miniature = &mrc->miniatures[point];
        double keys = capacity * scale_of(point) / mrc->keys_per_sample;
        miniature->capacity = (unsigned)MIN(MAX(keys, 1), miniature->size);
    }
}

void mrc_follow_flushes(struct mrc *mrc, uint32_t flushes)
{
    if (mrc->flushes != flushes)
        empty_miniatures(mrc);
    mrc->flushes = flushes;
}

void mrc_read(struct mrc *mrc, struct sampled_request request)
{
    mrc->sampled_reads++;
    for (unsigned point = 0; point < CACHE_MRC_POINTS; point++) {
        if (!miniature_read(&mrc->miniatures[point], request))
            mrc->misses[point] += mrc->keys_per_sample;
    }
}

void mrc_change(struct mrc *mrc, struct sampled_request request)
{
    for (unsigned point = 0; point < CACHE_MRC_POINTS; point++)
        miniature_change(&mrc->miniatures[point], request);
}

bool mrc_should_fade(const struct mrc *mrc, int64_t now_ms)
{
    return now_ms - mrc->faded_ms >= HALF_LIFE_MS;
}

void mrc_fade(struct mrc *mrc, int64_t now_ms, struct read_totals totals)
{
    mrc->faded_ms = now_ms;
    mrc->forgotten.hits += (totals.hits - mrc->forgotten.hits) / 2;
    mrc->forgotten.misses += (totals.misses - mrc->forgotten.misses) / 2;
    mrc->sampled_reads /= 2;
    for (unsigned point = 0; point < CACHE_MRC_POINTS; point++)
        mrc->misses[point] /= 2;
}

void mrc_reset_counts(struct mrc *mrc, struct read_totals totals)
{
    mrc->forgotten = totals;
    mrc->sampled_reads = 0;
    memset(mrc->misses, 0, sizeof mrc->misses);
}

void mrc_estimate(const struct mrc *mrc, struct read_totals totals, struct cache_mrc *estimate)
{
    uint64_t hits = totals.hits - mrc->forgotten.hits;
    estimate->reads = hits + totals.misses - mrc->forgotten.misses;
    estimate->sampled_reads = mrc->sampled_reads;
    for (unsigned point = 0; point < CACHE_MRC_POINTS; point++) {
        double gained = mrc->misses[CACHE_MRC_PRESENT] - mrc->misses[point];
        double ratio = estimate->reads > 0 ? ((double)hits + gained) / (double)estimate->reads : 0;
        estimate->points[point] = (struct cache_mrc_point){scale_of(point), MIN(MAX(ratio, 0), 1)};
    }

    /* Where less memory seems to do better, that is far more often noise than true. */
    struct cache_mrc_point *points = estimate->points;
    for (unsigned point = CACHE_MRC_PRESENT; point > 0; point--)
        points[point - 1].hit_ratio = MIN(points[point - 1].hit_ratio, points[point].hit_ratio);
    for (unsigned point = CACHE_MRC_PRESENT + 1; point < CACHE_MRC_POINTS; point++)
        points[point].hit_ratio = MAX(points[point].hit_ratio, points[point - 1].hit_ratio);
}
