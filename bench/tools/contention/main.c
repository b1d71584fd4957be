/*
 * hearth-contention: how often many workers take the locks that they share, and for how long.
 *
 * There may be fewer cores than workers, and a thread that loses its core while it holds a lock
 * would swamp the figures. So each thread plays several workers, a batch of each in turn.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/fail.h"
#include "contention/holds.h"
#include "traffic/cores.h"
#include "traffic/traffic.h"

struct options {
    struct workload_options workload;
    uint64_t workers;
    uint64_t threads;
    double seconds;
    uint64_t pace;
};

#define FIELD(name) offsetof(struct options, name)

static const struct flag flags[] = {
    WORKLOAD_FLAGS,
    {"--workers", FLAG_INTEGER, FIELD(workers), "32", 3, BACKGROUND_HOLDER, "as for -t"},
    {"--threads", FLAG_INTEGER, FIELD(threads), "2", 1, THREADS_MAX, "that play the workers"},
    {"--seconds", FLAG_REAL, FIELD(seconds), "2", 0, 3600, "for each size of batch"},
    {"--pace", FLAG_INTEGER, FIELD(pace), "0", 0, INT32_MAX,
     "step the clock a second for so many requests of each worker; 0 is real time"},
    {0},
};

static const char *const lock_names[LOCK_RANKS] = {
    [RANK_TASK] = "task",   [RANK_ITEM] = "item",  [RANK_QUEUE] = "queue",
    [RANK_SLABS] = "slabs", [RANK_PAGES] = "pool", [RANK_LEAF] = "leaf",
};

static struct options options;
static struct manual_clock stepped_clock;
static struct client clients[BACKGROUND_HOLDER];

struct player {
    size_t first_worker; /* and every one that is a multiple of the threads further on */
    size_t batch;
    int64_t start_ms;
    uint64_t requests;
};

static void *fill(void *argument)
{
    const struct player *player = argument;
    uint64_t batches = workload_keys_to_fill(clients->workload) / TRAFFIC_BATCH_MAX + 1;
    for (uint64_t first = 0; first < batches; first += options.workers)
        for (size_t i = player->first_worker; i < options.workers; i += options.threads)
            client_fill(&clients[i], (first + i) * TRAFFIC_BATCH_MAX);
    return NULL;
}

static int64_t now_ms(void)
{
    const struct clock *clock = clients->workload->clock;
    return clock->steady_ms(clock);
}

static void *play(void *argument)
{
    struct player *player = argument;
    uint64_t requests_per_second = options.pace * options.workers / options.threads;
    uint64_t requests = 0;
    do {
        for (size_t i = player->first_worker; i < options.workers; i += options.threads) {
            holds_act_as((unsigned)i);
            requests += client_request(&clients[i], player->batch);
        }
        if (requests_per_second > 0 && player->first_worker == 0)
            stepped_clock.steady_ms =
                player->start_ms + (int64_t)(requests * 1000 / requests_per_second);
    } while ((double)(now_ms() - player->start_ms) < options.seconds * 1000);
    holds_act_as(BACKGROUND_HOLDER);
    player->requests = requests;
    return NULL;
}

/* Returns how many requests were made. */
static uint64_t run_players(void *(*function)(void *), size_t batch)
{
    static struct player players[THREADS_MAX];
    for (size_t i = 0; i < options.threads; i++)
        players[i] = (struct player){i, batch, .start_ms = now_ms()};
    run_on_cores(function, players, sizeof *players, options.threads);
    uint64_t requests = 0;
    for (size_t i = 0; i < options.threads; i++)
        requests += players[i].requests;
    return requests;
}

int main(int argc, char **argv)
{
    (void)argc;
    flags_parse(flags, &options, argv + 1,
                "Times the engine's shared locks, and prints JSON for each size of batch.");
    static struct workload workload;
    workload_open(&workload, options.workload);
    manual_clock_init(&stepped_clock, 0);
    if (options.pace > 0)
        workload.clock = &stepped_clock.clock;
    struct cache *cache = workload_open_cache(&workload, (unsigned)options.workers);
    for (size_t i = 0; i < options.workers; i++)
        client_open(&clients[i], &workload, cache, i);
    if (!cache_start(cache))
        fail_errno("start the cache");
    run_players(fill, 0);
    run_players(play, TRAFFIC_BATCH_MAX);

    for (size_t batch = 1; batch <= TRAFFIC_BATCH_MAX; batch *= TRAFFIC_BATCH_MAX) {
        holds_start();
        uint64_t requests = run_players(play, batch);
        struct holds_report report = holds_stop();
        printf("{\"batch\": %zu, \"requests\": %" PRIu64 ", \"most_taken\": \"%s\", "
               "\"takings\": %" PRIu64 ", \"longest_held\": \"%s\", \"held_ns\": %" PRIu64 "}\n",
               batch, requests, lock_names[report.most_taken.rank], report.most_taken.takings,
               lock_names[report.longest_held.rank], report.longest_held.held_ns);
    }

    for (size_t i = 0; i < options.workers; i++)
        client_close(&clients[i]);
    cache_close(cache);
    workload_close(&workload);
    return EXIT_SUCCESS;
}
