/* hearth-scaling: one thread and several take turns on the same cache, with no sockets. */
#include <inttypes.h>
#include <pthread.h>
#include <sched.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>

#include "cache/stats.h"
#include "common/fail.h"
#include "common/flags.h"
#include "scaling/distance.h"
#include "scaling/traffic.h"

#define THREADS_MAX 256

struct options {
    uint64_t threads;
    uint64_t rounds;
    double seconds;
    uint64_t keys;
    uint64_t set_percent;
    double zipf;
    uint64_t memory_mib;
};

#define FIELD(name) offsetof(struct options, name)

static const struct flag flags[] = {
    {"--threads", FLAG_INTEGER, FIELD(threads), "2", 1, THREADS_MAX, "how many to set against one"},
    {"--rounds", FLAG_INTEGER, FIELD(rounds), "15", 1, 10000, "how many turns each side has"},
    {"--seconds", FLAG_REAL, FIELD(seconds), "0.4", 0, 3600, "the length of a turn"},
    {"--keys", FLAG_INTEGER, FIELD(keys), "1000000", 1, INT32_MAX, "how many keys to draw from"},
    {"--set-percent", FLAG_INTEGER, FIELD(set_percent), "10", 0, 100, "the share of sets"},
    {"--zipf", FLAG_REAL, FIELD(zipf), "0", 0, 10, "the exponent of key popularity; 0 is uniform"},
    {"--memory", FLAG_INTEGER, FIELD(memory_mib), "1024", 1, CACHE_MEMORY_MAX >> 20, "in MiB"},
    {0},
};

/* Aligned, so that the threads share no cache line of the benchmark's own. */
struct runner {
    alignas(2 * CACHE_LINE) struct traffic traffic;
    pthread_t thread;
    int64_t stop_ns;
    uint64_t requests;
};

static void *run_traffic(void *argument)
{
    struct runner *runner = argument;
    runner->requests = traffic_run(&runner->traffic, runner->stop_ns);
    return NULL;
}

/* The nth of the cores that this process may use, wrapping round. */
static cpu_set_t nth_core(size_t n)
{
    cpu_set_t allowed, chosen;
    if (sched_getaffinity(0, sizeof(allowed), &allowed) != 0)
        fail_errno("list the cores");
    n %= (size_t)CPU_COUNT(&allowed);
    size_t core = 0;
    while (!CPU_ISSET(core, &allowed) || n-- > 0)
        core++;
    CPU_ZERO(&chosen);
    CPU_SET(core, &chosen);
    return chosen;
}

static void start_runner(struct runner *runner, cpu_set_t core, int64_t stop_ns)
{
    pthread_attr_t attributes;
    runner->stop_ns = stop_ns;
    if (pthread_attr_init(&attributes) != 0 ||
        pthread_attr_setaffinity_np(&attributes, sizeof(core), &core) != 0 ||
        pthread_create(&runner->thread, &attributes, run_traffic, runner) != 0)
        fail("cannot start a thread");
    pthread_attr_destroy(&attributes);
}

static void take_turn(struct cache *cache, struct runner *runners, size_t threads, double seconds)
{
    cache_stats_reset(cache);
    int64_t start_ns = clock_steady_ns();
    for (size_t i = 0; i < threads; i++)
        start_runner(&runners[i], nth_core(i), start_ns + (int64_t)(seconds * 1e9));
    uint64_t requests = 0;
    for (size_t i = 0; i < threads; i++) {
        pthread_join(runners[i].thread, NULL);
        requests += runners[i].requests;
    }
    double elapsed = (double)(clock_steady_ns() - start_ns) / 1e9;

    struct cache_stats stats;
    cache_stats(cache, &stats);
    printf("{\"threads\": %zu, \"requests\": %" PRIu64 ", \"seconds\": %.6f, "
           "\"queue_locks\": %" PRIu64 ", \"slabs_locks\": %" PRIu64 ", \"distance_ns\": %.0f}\n",
           threads, requests, elapsed, stats.total.queue_locks, stats.total.slabs_locks,
           threads > 1 ? distance_between(nth_core(0), nth_core(1)) : 0);
}

int main(int argc, char **argv)
{
    (void)argc;
    struct options options;
    flags_parse(flags, &options, argv + 1,
                "Runs the engine with one thread and with several, and prints JSON for each turn.");
    struct cache_config config = cache_config_default();
    config.memory_limit = options.memory_mib * MIB;
    struct cache *cache = cache_open(&config);
    if (!cache || !cache_start(cache))
        fail_errno("start the cache");

    struct dataset dataset;
    dataset_open(&dataset, "100");
    struct runner runners[THREADS_MAX] = {0};
    for (size_t i = 0; i < options.threads; i++) {
        runners[i].traffic =
            (struct traffic){cache, &dataset, options.keys, options.set_percent, .random = i};
        if (options.zipf > 0)
            traffic_skew(&runners[i].traffic, options.zipf);
    }
    /* Every key, or enough of them to be well into eviction. */
    traffic_fill(&runners[0].traffic, MIN(options.keys, 2 * config.memory_limit / dataset.largest));

    for (uint64_t round = 0; round < options.rounds; round++) {
        take_turn(cache, runners, 1, options.seconds);
        take_turn(cache, runners, options.threads, options.seconds);
    }

    for (size_t i = 0; i < options.threads; i++)
        traffic_free(&runners[i].traffic);
    dataset_close(&dataset);
    cache_close(cache);
    return EXIT_SUCCESS;
}
