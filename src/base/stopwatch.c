/* The histogram of timed jobs: its buckets, its sums and its percentiles. */
#include "base/stopwatch.h"

#define STEPS (1U << DURATION_STEP_BITS)

static unsigned bucket_of(uint64_t ns)
{
    if (ns < STEPS)
        return (unsigned)ns;
    unsigned shift = 63 - (unsigned)__builtin_clzll(ns) - DURATION_STEP_BITS;
    return MIN(shift * STEPS + (unsigned)(ns >> shift), DURATION_BUCKETS - 1);
}

static uint64_t longest_in(unsigned bucket)
{
    if (bucket < STEPS)
        return bucket;
    return ((uint64_t)(STEPS + bucket % STEPS + 1) << (bucket / STEPS - 1)) - 1;
}

NEVER_INLINE void stopwatch_record(struct stopwatch *stopwatch, uint64_t ns)
{
    counter_add(&stopwatch->total_ns, ns);
    counter_add(&stopwatch->buckets[bucket_of(ns)], 1);
}

void durations_add(struct durations *durations, const struct stopwatch *stopwatch)
{
    durations->total_ns += counter_read(&stopwatch->total_ns);
    for (unsigned bucket = 0; bucket < DURATION_BUCKETS; bucket++) {
        uint64_t count = counter_read(&stopwatch->buckets[bucket]);
        durations->buckets[bucket] += count;
        durations->count += count;
    }
}

void durations_subtract(struct durations *durations, const struct durations *earlier)
{
    durations->count -= earlier->count;
    durations->total_ns -= earlier->total_ns;
    for (unsigned bucket = 0; bucket < DURATION_BUCKETS; bucket++)
        durations->buckets[bucket] -= earlier->buckets[bucket];
}

uint64_t durations_below(const struct durations *durations, uint64_t ns)
{
    uint64_t count = 0;
    for (unsigned bucket = 0; bucket < bucket_of(ns); bucket++)
        count += durations->buckets[bucket];
    return count;
}

uint64_t durations_quantile(const struct durations *durations, double share)
{
    uint64_t seen = 0;
    for (unsigned bucket = 0; bucket < DURATION_BUCKETS; bucket++) {
        seen += durations->buckets[bucket];
        if (seen > 0 && (double)seen >= share * (double)durations->count)
            return longest_in(bucket);
    }
    return 0;
}
