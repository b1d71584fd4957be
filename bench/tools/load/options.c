#include "load/options.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/dataset.h"
#include "common/fail.h"
#include "common/flags.h"

#define RUN(field) offsetof(struct options, field)
#define STREAM(field) offsetof(struct stream_options, field)

static const struct flag run_flags[] = {
    {"--port", FLAG_INTEGER, RUN(port), "11211", 1, UINT16_MAX, "the server's port on 127.0.0.1"},
    {"--tls", FLAG_SWITCH, RUN(tls), .help = "connect through TLS"},
    {"--seconds", FLAG_REAL, RUN(seconds), "5", 0, 86400, "how long to measure"},
    {"--warm-up", FLAG_REAL, RUN(warm_up), "0", 0, 86400, "seconds of load before measuring"},
    {"--seed", FLAG_INTEGER, RUN(seed), "1", 0, UINT32_MAX, "decides the order of requests"},
    {"--server-pid", FLAG_INTEGER, RUN(server_pid), "0", 0, INT32_MAX,
     "report this process's CPU time; 0 for none"},
    {0},
};

static const struct flag stream_flags[] = {
    {"--protocol", FLAG_TEXT, STREAM(protocol), "text", .help = "text, meta or binary"},
    {"--connections", FLAG_INTEGER, STREAM(connections), "16", 1, 60000, "how many to open"},
    {"--depth", FLAG_INTEGER, STREAM(depth), "1", 1, 4096, "requests that are sent together"},
    {"--multiget", FLAG_INTEGER, STREAM(multiget), "1", 1, 4096, "keys in each get; text only"},
    {"--set-percent", FLAG_INTEGER, STREAM(set_percent), "0", 0, 100, "the share of sets"},
    {"--keys", FLAG_INTEGER, STREAM(keys), "1000000", 1, 1e15, "how many keys to draw from"},
    {"--first-key", FLAG_INTEGER, STREAM(first_key), "0", 0, 1e15, "the lowest key's number"},
    {"--zipf", FLAG_REAL, STREAM(zipf), "0", 0, 10, "the exponent of key popularity; 0 is uniform"},
    {"--value-sizes", FLAG_TEXT, STREAM(value_sizes), "100", .help = DATASET_SIZES_SYNTAX},
    {"--ttl", FLAG_INTEGER, STREAM(ttl), "0", 0, INT32_MAX, "the expiry time of sets"},
    {"--ttl-max", FLAG_INTEGER, STREAM(ttl_max), "0", 0, INT32_MAX,
     "spread the keys' TTLs evenly from --ttl to this; 0 for none"},
    {"--set-misses", FLAG_SWITCH, STREAM(set_misses),
     .help = "follow each batch with sets of the keys that it missed"},
    {"--rate", FLAG_REAL, STREAM(rate), "0", 0, 1e8,
     "requests a second, whether answered or not; 0 waits for replies"},
    {"--requests", FLAG_INTEGER, STREAM(requests), "0", 0, 1e15,
     "stop after so many, as --fill does, not counting sets of misses; 0 for no limit"},
    {"--fill", FLAG_SWITCH, STREAM(fill),
     .help = "set each key once; in the first stream, this decides the run's length"},
    {0},
};

static _Noreturn void print_help(void)
{
    puts("Usage: hearth-load [RUN FLAGS] [STREAM FLAGS] [--and STREAM FLAGS]...\n"
         "Loads a server, checks every reply, and prints a line of JSON for each stream.\n\n"
         "Run flags:");
    flags_print_help(run_flags);
    puts("\nStream flags:");
    flags_print_help(stream_flags);
    exit(EXIT_SUCCESS);
}

static bool is_run_flag(const char *word)
{
    for (const struct flag *flag = run_flags; flag->name; flag++)
        if (strcmp(flag->name, word) == 0)
            return true;
    return false;
}

static struct stream_options *add_stream(struct options *options)
{
    if (options->stream_count == STREAMS_MAX)
        fail("a run has at most %d streams", STREAMS_MAX);
    struct stream_options *stream = &options->streams[options->stream_count++];
    flags_set_initial(stream_flags, stream);
    return stream;
}

static void check_stream(const struct stream_options *stream)
{
    if (stream->ttl_max > 0 && (stream->ttl == 0 || stream->ttl > stream->ttl_max))
        fail("--ttl-max needs a --ttl from 1 up to it");
    if (stream->set_misses && stream->rate > 0)
        fail("--set-misses waits for replies, so it cannot keep a --rate");
    if (stream->fill && stream->requests > 0)
        fail("a --fill makes one request for each key, so it takes no --requests");
}

void options_parse(struct options *options, char **words)
{
    options->stream_count = 0;
    flags_set_initial(run_flags, options);
    struct stream_options *stream = add_stream(options);
    while (*words) {
        if (strcmp(*words, "--help") == 0)
            print_help();
        if (strcmp(*words, "--and") == 0) {
            stream = add_stream(options);
            words++;
        } else if (is_run_flag(*words)) {
            words = flags_take(run_flags, options, words);
        } else {
            words = flags_take(stream_flags, stream, words);
        }
    }
    for (size_t i = 0; i < options->stream_count; i++)
        check_stream(&options->streams[i]);
    if (options_request_limit(&options->streams[0]) != UINT64_MAX && options->warm_up > 0)
        fail("a --fill or --requests would be over by the end of its --warm-up");
}

uint64_t options_request_limit(const struct stream_options *stream)
{
    if (stream->fill)
        return stream->keys;
    return stream->requests > 0 ? stream->requests : UINT64_MAX;
}
