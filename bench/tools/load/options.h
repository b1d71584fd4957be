/* The load generator's command line: a run, and the streams of traffic within it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define STREAMS_MAX 4

struct stream_options {
    const char *protocol;
    uint64_t connections;
    uint64_t depth;
    uint64_t multiget;
    uint64_t set_percent;
    uint64_t keys;
    uint64_t first_key;
    double zipf;
    const char *value_sizes;
    uint64_t ttl;
    uint64_t ttl_max;
    double rate;
    uint64_t requests;
    bool fill;
    bool set_misses;
};

struct options {
    uint64_t port;
    bool tls;
    double seconds;
    double warm_up;
    uint64_t seed;
    uint64_t server_pid;
    size_t stream_count;
    struct stream_options streams[STREAMS_MAX];
};

/* `words` end with NULL. Exits on --help or a mistake. */
void options_parse(struct options *options, char **words);
/* How many requests the stream makes at most; UINT64_MAX if only time ends it. */
uint64_t options_request_limit(const struct stream_options *stream);
