/*
 * A real cache, with a manual clock and no threads, behind a host that knows only this:
 *
 *     stats               one stat, "answer"         stats rows N   N stats, in many steps
 *     stats reset         RESET                      stats wide     a stat too long for a line
 *     stats dump          one row of text            steps N        N steps that write nothing
 *     shutdown            closes                     watch          becomes a watcher
 *
 * The password of "user" is "pass word". The SASL mechanism PLAIN accepts "secret", and TWICE
 * first sends the challenge "again". It uses no test framework, so that fuzzers can link it.
 */
#pragma once

#include "protocol/host.h"

#define MOCK_UNIX_TIME 1700000000

/* Zeros give 16 MiB of memory, memcached's item size limit, and no login. */
struct mock_options {
    size_t memory_limit;
    size_t item_size_max;
    double growth_factor; /* a coarse one makes a cache quicker to open */
    bool no_eviction;
    bool flush_disabled;
    unsigned requests_per_turn;
    enum host_login login;
};

struct mock_server {
    struct manual_clock clock;
    struct cache *cache;
    struct host host;
    struct protocol_context context;
    int sasl_exchanges; /* open now */
};

/* Both abort on failure. Closing checks the cache's integrity, and that nothing is still held. */
struct mock_server *mock_server_open(struct mock_options options);
void mock_server_close(struct mock_server *server);
