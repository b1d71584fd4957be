/* hearth-replay: counts a trace's misses on the engine, on a server, or for the offline optimum. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "cache/mrc.h"
#include "common/fail.h"
#include "common/flags.h"
#include "replay/engine.h"
#include "replay/optimum.h"
#include "replay/wire.h"

struct options {
    const char *trace;
    uint64_t depth;
    double rate;
    uint64_t port;
    const char *mode;
    uint64_t memory_mib;
    uint64_t items;
    const char *sizes;
    uint64_t workers;
    uint64_t arenas;
    const char *writers;
    uint64_t maintain_every;
};

#define FIELD(name) offsetof(struct options, name)

static const struct flag flags[] = {
    {"--trace", FLAG_TEXT, FIELD(trace), NULL, 0, 0, "a file that bench/traces has packed"},
    {"--depth", FLAG_INTEGER, FIELD(depth), "100", 1, DEPTH_MAX, "requests at a time"},
    {"--rate", FLAG_REAL, FIELD(rate), "1e9", 1, 1e9, "the most requests a second"},
    {"--port", FLAG_INTEGER, FIELD(port), "0", 0, UINT16_MAX, "of a server; 0 is in process"},
    {"--mode", FLAG_TEXT, FIELD(mode), "adaptive", 0, 0, "in process: an lru_mode, or optimum"},
    {"--memory", FLAG_INTEGER, FIELD(memory_mib), "8", 1, CACHE_MEMORY_MAX >> 20, "in MiB"},
    {"--items", FLAG_INTEGER, FIELD(items), "0", 0, INT32_MAX, "hold about so many, of one size"},
    {"--sizes", FLAG_TEXT, FIELD(sizes), NULL, 0, 0, "in place of its own: " DATASET_SIZES_SYNTAX},
    {"--workers", FLAG_INTEGER, FIELD(workers), "1", 1, CACHE_ARENAS_MAX, "in process: as for -t"},
    {"--arenas", FLAG_INTEGER, FIELD(arenas), "0", 0, CACHE_ARENAS_MAX, "as for -o arenas"},
    {"--writers", FLAG_TEXT, FIELD(writers), "even", 0, 0, "who serves: " WRITERS_SYNTAX},
    {"--maintain-every", FLAG_INTEGER, FIELD(maintain_every), "1", 0, INT32_MAX,
     "groups of requests for each step of the maintainer; 0 is never"},
    {0},
};

static enum cache_lru_mode mode_named(const char *name)
{
    if (strcmp(name, "adaptive") == 0)
        return CACHE_LRU_ADAPTIVE;
    if (strcmp(name, "segmented") == 0)
        return CACHE_LRU_SEGMENTED;
    if (strcmp(name, "flat") == 0)
        return CACHE_LRU_FLAT;
    fail("--mode takes adaptive, segmented, flat or optimum, not '%s'", name);
}

static void print_result(struct tally tally, uint64_t items, const struct cache_mrc *curve)
{
    printf("{\"reads\": %" PRIu64 ", \"misses\": %" PRIu64 ", \"items\": %" PRIu64 ", \"curve\": [",
           tally.reads, tally.misses, items);
    for (size_t i = 0; curve && i < CACHE_MRC_POINTS; i++)
        printf("%s%.6f", i > 0 ? ", " : "", curve->points[i].hit_ratio);
    puts("]}");
}

static void play_on_server(const struct options *options, const struct trace *trace)
{
    struct wire wire;
    wire_open(&wire, &trace->dataset, (uint16_t)options->port);
    print_result(trace_play(trace, &wire.target, options->depth, options->rate), 0, NULL);
    wire_close(&wire);
}

static void play_on_engine(const struct options *options, const struct trace *trace)
{
    size_t memory = options->items > 0 ? engine_memory_for(&trace->dataset, options->items)
                                       : options->memory_mib * MIB;
    uint64_t groups = (trace->count + options->depth - 1) / options->depth;
    struct engine_setup setup = {mode_named(options->mode), memory, (unsigned)options->arenas,
                                 writers_named(options->writers, options->workers, groups),
                                 options->maintain_every};
    struct engine engine;
    engine_open(&engine, &trace->dataset, setup);
    struct tally tally = trace_play(trace, &engine.target, options->depth, options->rate);
    struct cache_mrc curve;
    cache_mrc(engine.cache, &curve);
    print_result(tally, engine_items(&engine), &curve);
    engine_close(&engine);
}

int main(int argc, char **argv)
{
    (void)argc;
    struct options options;
    flags_parse(flags, &options, argv + 1,
                "Plays a trace: gets each key, and sets those that missed. Prints JSON.");
    bool optimum = strcmp(options.mode, "optimum") == 0;
    if (!options.trace)
        fail("--trace is required; see --help");
    if (optimum && options.items == 0)
        fail("the optimum needs --items");

    char length[16];
    if (options.items > 0) {
        snprintf(length, sizeof length, "%u", engine_length_for(options.items));
        options.sizes = length;
    }
    struct trace trace;
    trace_load(&trace, options.trace, options.sizes);
    if (options.port > 0)
        play_on_server(&options, &trace);
    else if (optimum)
        print_result(optimum_play(&trace, options.items), options.items, NULL);
    else
        play_on_engine(&options, &trace);
    trace_free(&trace);
    return EXIT_SUCCESS;
}
