/* A trace as bench/traces/trace.py packs it, and the loop that plays it to a cache. */
#pragma once

#include "common/dataset.h"

#define DEPTH_MAX 1000

struct request {
    uint32_t key; /* numbered from 0 */
    uint32_t length;
    uint32_t ttl;
    uint32_t is_write; /* otherwise a get, and a set if that misses */
};

struct trace {
    struct request *requests;
    size_t count;
    uint32_t keys;
    struct dataset dataset; /* fills values of any length in the trace */
};

/* Unless `sizes` is NULL, each key's length is drawn from it, in place of the trace's own. */
void trace_load(struct trace *trace, const char *path, const char *sizes);
void trace_free(struct trace *trace);

/* Requests that go to the cache together. */
struct group {
    size_t count;
    const struct request *requests[DEPTH_MAX];
};

/* A cache to play to. Each kind embeds this as its first member. */
struct target {
    void (*get)(struct target *target, const struct group *gets, bool *hits);
    void (*set)(struct target *target, const struct group *sets);
    /* Returns once so long has passed since the first request. */
    void (*wait_until)(struct target *target, int64_t ns);
};

struct tally {
    uint64_t reads;
    uint64_t misses;
};

/* Takes `depth` requests at a time, and no more than `rate` a second. */
struct tally trace_play(const struct trace *trace, struct target *target, size_t depth,
                        double rate);
