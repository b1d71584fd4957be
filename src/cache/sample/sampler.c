/* Pacing one worker's samples. */
#include "cache/sample/sampler.h"

/* A worker aims at a steady rate of samples, so a quiet one takes every request. */
#define SAMPLES_PER_MS 2
#define ADJUSTING_MS 16
#define INTERVAL_MAX 4096
#define SAMPLES_PER_FITTING 32
/* More requests in a millisecond teach the curve nothing, and would make its lock as hot. */
#define VISITS_MAX 8

static int32_t longest_gap(const struct sampler *sampler)
{
    return 2 * (int32_t)sampler->interval - 1;
}

/* At random, so that no pattern of requests can keep in step with it. */
static int32_t draw_gap(struct sampler *sampler)
{
    sampler->random = sampler->random * UINT64_C(6364136223846793005) + 1;
    return 1 + (int32_t)((sampler->random >> 32) % (uint32_t)longest_gap(sampler));
}

/*
 * Returns how many requests this one stands for. Each gap starts where the last one ended, or a
 * request that overshoots would be counted short. One that no gap can miss stands for itself alone.
 */
static double renew_countdown(struct sampler *sampler, int32_t cost)
{
    if (cost >= longest_gap(sampler)) {
        sampler->countdown += cost;
        return 1;
    }
    unsigned gaps = 0;
    for (; sampler->countdown <= 0; gaps++)
        sampler->countdown += draw_gap(sampler);
    return (double)gaps * sampler->interval / cost;
}

static void adjust_interval(struct sampler *sampler, int64_t now_ms)
{
    int64_t elapsed_ms = now_ms - sampler->adjusted_ms;
    if (++sampler->samples_since < ADJUSTING_MS * SAMPLES_PER_MS && elapsed_ms < ADJUSTING_MS)
        return;
    int64_t requests = (int64_t)sampler->samples_since * sampler->interval;
    int64_t interval = requests / (MAX(elapsed_ms, 1) * SAMPLES_PER_MS);
    sampler->interval = (uint32_t)MIN(MAX(interval, 1), INTERVAL_MAX);
    sampler->countdown = draw_gap(sampler);
    sampler->adjusted_ms = now_ms;
    sampler->samples_since = 0;
}

double sampler_renew(struct sampler *sampler, size_t bytes, int64_t now_ms)
{
    double stands_for = renew_countdown(sampler, sample_cost(bytes));
    adjust_interval(sampler, now_ms);
    sampler->samples++;
    return stands_for;
}

bool sampler_should_refit(const struct sampler *sampler)
{
    return sampler->samples < SAMPLES_PER_FITTING || sampler->samples % SAMPLES_PER_FITTING == 0;
}

bool sampler_throttles(struct sampler *sampler, uint64_t hash, int64_t now_ms)
{
    struct recent_key *recent = &sampler->recent[(hash >> 32) % SAMPLE_RECENT_KEYS];
    if (recent->hash != hash || recent->ms != (uint32_t)now_ms)
        *recent = (struct recent_key){hash, (uint32_t)now_ms, 0};
    return recent->visits++ >= VISITS_MAX;
}
