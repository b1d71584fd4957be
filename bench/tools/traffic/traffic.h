/* Requests made straight to the engine, in batches, as a server's worker would make them. */
#pragma once

#include "cache/cache.h"
#include "common/dataset.h"
#include "common/flags.h"
#include "common/popularity.h"

#define TRAFFIC_BATCH_MAX 32
#define TRAFFIC_LENGTHS 4096

struct workload_options {
    uint64_t keys;
    uint64_t set_percent;
    double zipf;
    const char *sizes;
    uint64_t memory_mib;
    uint64_t arenas;
};

/* Rows for a table of flags whose options begin with a `struct workload_options`. */
#define WORKLOAD_FIELD(name) offsetof(struct workload_options, name)
// clang-format off
#define WORKLOAD_FLAGS                                                                            \
    {"--keys", FLAG_INTEGER, WORKLOAD_FIELD(keys), "1000000", 1, INT32_MAX,                       \
     "how many keys to draw from; a get that misses is followed by a set"},                       \
    {"--set-percent", FLAG_INTEGER, WORKLOAD_FIELD(set_percent), "10", 0, 100,                    \
     "the share of sets"},                                                                        \
    {"--zipf", FLAG_REAL, WORKLOAD_FIELD(zipf), "0", 0, 10,                                       \
     "the exponent of key popularity; 0 is uniform"},                                             \
    {"--sizes", FLAG_TEXT, WORKLOAD_FIELD(sizes), "100", 0, 0, DATASET_SIZES_SYNTAX},             \
    {"--memory", FLAG_INTEGER, WORKLOAD_FIELD(memory_mib), "256", 1, CACHE_MEMORY_MAX >> 20,      \
     "in MiB"},                                                                                   \
    {"--arenas", FLAG_INTEGER, WORKLOAD_FIELD(arenas), "0", 0, CACHE_ARENAS_MAX,                  \
     "as for -o arenas"}
// clang-format on

/* Fixed, and shared by all clients. What is costly to draw is in tables, so as not to be timed. */
struct workload {
    struct workload_options options;
    struct dataset dataset;
    struct popularity popularity;
    uint32_t lengths[TRAFFIC_LENGTHS]; /* by key */
    uint64_t mean_length;
    const struct clock *clock; /* the system's, unless it is changed before a cache opens */
};

void workload_open(struct workload *workload, struct workload_options options);
void workload_close(struct workload *workload);
/* A cache with the defaults, for so many workers, whose threads are yet to be started. */
struct cache *workload_open_cache(const struct workload *workload, unsigned workers);
/* How many keys to store for a start: every one, or enough to be well into eviction. */
uint64_t workload_keys_to_fill(const struct workload *workload);

/* Aligned, so that threads share no cache line of the benchmark's own. */
struct client {
    _Alignas(2 * CACHE_LINE) const struct workload *workload;
    struct cache_worker *worker;
    uint64_t random;
    char *value;
};

void client_open(struct client *client, const struct workload *workload, struct cache *cache,
                 uint64_t seed);
void client_close(struct client *client);

/* Stores TRAFFIC_BATCH_MAX keys, from the nth of those to fill with. */
void client_fill(struct client *client, uint64_t n);
/* Makes a batch of requests, and sets what missed. Checks every value. Returns how many in all. */
uint64_t client_request(struct client *client, size_t batch);
