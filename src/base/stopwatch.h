/* Times a sample of one thread's jobs, into a histogram that any thread may read. */
#pragma once

#include "base/clock.h"
#include "base/counter.h"

/* Eight buckets to each doubling, from 1 ns to 17 s. The last also takes anything longer. */
#define DURATION_STEP_BITS 3
#define DURATION_BUCKETS 256

/* A prime, so as not to keep in step with a client that alternates its requests. */
#define STOPWATCH_INTERVAL 17

/* It starts as zeros. */
struct stopwatch {
    unsigned countdown;
    counter total_ns;
    counter buckets[DURATION_BUCKETS];
};

/* Returns what to pass to stopwatch_stop(): 0, unless this job is in the sample. */
static inline int64_t stopwatch_start(struct stopwatch *stopwatch)
{
    if (likely(stopwatch->countdown-- > 0))
        return 0;
    stopwatch->countdown = STOPWATCH_INTERVAL - 1;
    return clock_steady_ns();
}

void stopwatch_record(struct stopwatch *stopwatch, uint64_t ns);

static inline void stopwatch_stop(struct stopwatch *stopwatch, int64_t started_ns)
{
    if (unlikely(started_ns))
        stopwatch_record(stopwatch, (uint64_t)(clock_steady_ns() - started_ns));
}

/* A sum of stopwatches. */
struct durations {
    uint64_t count;
    uint64_t total_ns;
    uint64_t buckets[DURATION_BUCKETS];
};

void durations_add(struct durations *durations, const struct stopwatch *stopwatch);
void durations_subtract(struct durations *durations, const struct durations *earlier);

/* Exact where `ns` is a power of two. */
uint64_t durations_below(const struct durations *durations, uint64_t ns);
/* A time that this share of the jobs did not exceed: high by at most an eighth. 0 if none ran. */
uint64_t durations_quantile(const struct durations *durations, double share);
