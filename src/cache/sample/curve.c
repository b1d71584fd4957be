#include "cache/sample/curve.h"

#include "base/compiler.h"

/* The keys in the miniature of the present size. */
#define PRESENT_KEYS (MINIATURE_KEYS_MAX >> (CACHE_CURVE_POINTS - 1 - CACHE_CURVE_PRESENT))
/* Each change brings in keys that the miniatures have never seen, so small ones are not made. */
#define RESAMPLING_FACTOR 1.25
#define HALF_LIFE_MS (INT64_C(10) * 60 * 1000)

static double scale_of(unsigned point)
{
    return (double)(1U << point) / (1U << CACHE_CURVE_PRESENT);
}

static void empty_miniatures(struct curve *curve)
{
    for (unsigned point = 0; point < CACHE_CURVE_POINTS; point++)
        miniature_reset(&curve->miniatures[point], (unsigned)(PRESENT_KEYS * scale_of(point)));
}

void curve_fit(struct curve *curve, double capacity)
{
    if (capacity < 1)
        return;
    if (curve->keys_per_sample == 0)
        empty_miniatures(curve);

    double least = MAX(capacity / PRESENT_KEYS, 1);
    if (curve->keys_per_sample < least || curve->keys_per_sample > least * RESAMPLING_FACTOR) {
        curve->keys_per_sample = least == 1 ? 1 : least * (1 + RESAMPLING_FACTOR) / 2;
        store_relaxed(&curve->hash_bound, (uint32_t)(UINT32_MAX / curve->keys_per_sample));
    }
    for (unsigned point = 0; point < CACHE_CURVE_POINTS; point++) {
        struct miniature *miniature = &curve->miniatures[point];
        double keys = capacity * scale_of(point) / curve->keys_per_sample;
        miniature->capacity = (unsigned)MIN(MAX(keys, 1), miniature->size);
    }
}

void curve_follow_flushes(struct curve *curve, uint32_t flushes)
{
    if (curve->flushes != flushes)
        empty_miniatures(curve);
    curve->flushes = flushes;
}

void curve_read(struct curve *curve, struct sampled_request request)
{
    curve->sampled_reads++;
    for (unsigned point = 0; point < CACHE_CURVE_POINTS; point++) {
        if (!miniature_read(&curve->miniatures[point], request))
            curve->misses[point] += curve->keys_per_sample;
    }
}

void curve_change(struct curve *curve, struct sampled_request request)
{
    for (unsigned point = 0; point < CACHE_CURVE_POINTS; point++)
        miniature_change(&curve->miniatures[point], request);
}

bool curve_should_fade(const struct curve *curve, int64_t now_ms)
{
    return now_ms - curve->faded_ms >= HALF_LIFE_MS;
}

void curve_fade(struct curve *curve, int64_t now_ms, struct read_totals totals)
{
    curve->faded_ms = now_ms;
    curve->forgotten.hits += (totals.hits - curve->forgotten.hits) / 2;
    curve->forgotten.misses += (totals.misses - curve->forgotten.misses) / 2;
    curve->sampled_reads /= 2;
    for (unsigned point = 0; point < CACHE_CURVE_POINTS; point++)
        curve->misses[point] /= 2;
}

void curve_reset_counts(struct curve *curve, struct read_totals totals)
{
    curve->forgotten = totals;
    curve->sampled_reads = 0;
    memset(curve->misses, 0, sizeof curve->misses);
}

void curve_estimate(const struct curve *curve, struct read_totals totals,
                    struct cache_curve *estimate)
{
    uint64_t hits = totals.hits - curve->forgotten.hits;
    estimate->reads = hits + totals.misses - curve->forgotten.misses;
    estimate->sampled_reads = curve->sampled_reads;
    for (unsigned point = 0; point < CACHE_CURVE_POINTS; point++) {
        double gained = curve->misses[CACHE_CURVE_PRESENT] - curve->misses[point];
        double ratio = estimate->reads > 0 ? ((double)hits + gained) / (double)estimate->reads : 0;
        estimate->points[point] =
            (struct cache_curve_point){scale_of(point), MIN(MAX(ratio, 0), 1)};
    }

    /* Where less memory seems to do better, that is far more often noise than true. */
    struct cache_curve_point *points = estimate->points;
    for (unsigned point = CACHE_CURVE_PRESENT; point > 0; point--)
        points[point - 1].hit_ratio = MIN(points[point - 1].hit_ratio, points[point].hit_ratio);
    for (unsigned point = CACHE_CURVE_PRESENT + 1; point < CACHE_CURVE_POINTS; point++)
        points[point].hit_ratio = MAX(points[point].hit_ratio, points[point - 1].hit_ratio);
}
