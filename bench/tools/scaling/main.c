/*
 * hearth-scaling: the engine with no sockets. Three teams take turns: one thread with a cache to
 * itself, several that share one, and as many with a cache each, which is the machine's ceiling.
 */
#include <stdio.h>
#include <stdlib.h>

#include "common/fail.h"
#include "scaling/distance.h"
#include "traffic/cores.h"
#include "traffic/traffic.h"

#define REQUESTS_PER_CLOCK_READ 512

struct options {
    struct workload_options workload;
    uint64_t threads;
    uint64_t rounds;
    double seconds;
};

#define FIELD(name) offsetof(struct options, name)

static const struct flag flags[] = {
    WORKLOAD_FLAGS,
    {"--threads", FLAG_INTEGER, FIELD(threads), "2", 1, THREADS_MAX, "how many to set against one"},
    {"--rounds", FLAG_INTEGER, FIELD(rounds), "15", 1, 10000, "how many turns each team has"},
    {"--seconds", FLAG_REAL, FIELD(seconds), "0.15", 0, 3600, "the length of a turn"},
    {0},
};

struct runner {
    struct client client;
    uint64_t first_to_fill, fill_stride;
    size_t batch;
    int64_t stop_ns;
    uint64_t requests;
};

static void *fill(void *argument)
{
    struct runner *runner = argument;
    uint64_t keys = workload_keys_to_fill(runner->client.workload);
    for (uint64_t n = runner->first_to_fill; n < keys; n += runner->fill_stride)
        client_fill(&runner->client, n);
    return NULL;
}

static void *run(void *argument)
{
    struct runner *runner = argument;
    uint64_t requests = 0;
    do {
        for (size_t i = 0; i < REQUESTS_PER_CLOCK_READ; i += runner->batch)
            requests += client_request(&runner->client, runner->batch);
    } while (clock_steady_ns() < runner->stop_ns);
    runner->requests = requests;
    return NULL;
}

/* Returns the requests made in a second. */
static double take_turn(struct runner *runners, size_t threads, size_t batch, double seconds)
{
    int64_t start_ns = clock_steady_ns();
    for (size_t i = 0; i < threads; i++) {
        runners[i].batch = batch;
        runners[i].stop_ns = start_ns + (int64_t)(seconds * 1e9);
    }
    run_on_cores(run, runners, sizeof *runners, threads);
    uint64_t requests = 0;
    for (size_t i = 0; i < threads; i++)
        requests += runners[i].requests;
    return (double)requests * 1e9 / (double)(clock_steady_ns() - start_ns);
}

/* Opens a cache for so many runners, and has them fill it together. */
static struct cache *open_for(const struct workload *workload, struct runner *runners, size_t count)
{
    static uint64_t seed;
    struct cache *cache = workload_open_cache(workload, (unsigned)count);
    for (size_t i = 0; i < count; i++) {
        client_open(&runners[i].client, workload, cache, seed++);
        runners[i].first_to_fill = i * TRAFFIC_BATCH_MAX;
        runners[i].fill_stride = count * TRAFFIC_BATCH_MAX;
    }
    if (!cache_start(cache))
        fail_errno("start the cache");
    return cache;
}

int main(int argc, char **argv)
{
    (void)argc;
    struct options options;
    flags_parse(
        flags, &options, argv + 1,
        "Runs the engine with one thread and with several, and prints JSON for each round.");
    static struct workload workload;
    static struct runner sharing[THREADS_MAX], apart[THREADS_MAX];
    struct cache *caches[THREADS_MAX + 1];
    size_t threads = options.threads;
    workload_open(&workload, options.workload);
    caches[threads] = open_for(&workload, sharing, threads);
    for (size_t i = 0; i < threads; i++)
        caches[i] = open_for(&workload, &apart[i], 1);

    /* Long enough for the popular keys to be stored, and for the index to stop growing. */
    struct runner *teams[] = {sharing, apart};
    for (size_t i = 0; i < ARRAY_LENGTH(teams); i++) {
        run_on_cores(fill, teams[i], sizeof(struct runner), threads);
        take_turn(teams[i], threads, TRAFFIC_BATCH_MAX, 10 * options.seconds);
    }

    for (uint64_t round = 0; round < options.rounds; round++) {
        for (size_t batch = 1; batch <= TRAFFIC_BATCH_MAX; batch *= TRAFFIC_BATCH_MAX) {
            double alone = take_turn(apart, 1, batch, options.seconds);
            double shared = take_turn(sharing, threads, batch, options.seconds);
            double separate = take_turn(apart, threads, batch, options.seconds);
            printf("{\"batch\": %zu, \"alone\": %.0f, \"shared\": %.0f, \"separate\": %.0f, "
                   "\"distance_ns\": %.0f}\n",
                   batch, alone, shared, separate, distance_between_cores());
        }
    }

    for (size_t i = 0; i < threads; i++) {
        client_close(&sharing[i].client);
        client_close(&apart[i].client);
    }
    for (size_t i = 0; i <= threads; i++)
        cache_close(caches[i]);
    workload_close(&workload);
    return EXIT_SUCCESS;
}
