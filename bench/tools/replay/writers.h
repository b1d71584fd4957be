/* Which of a cache's workers serves each group of requests, and so stores what it missed. */
#pragma once

#include <stdint.h>

#define WRITERS_SYNTAX "even, skewed, single or changing"

enum writer_pattern {
    WRITERS_EVEN,
    WRITERS_SKEWED, /* the first serves nine groups in ten */
    WRITERS_SINGLE,
    WRITERS_CHANGING, /* one at a time, each for an equal part of the trace */
};

struct writers {
    enum writer_pattern pattern;
    uint64_t count;
    uint64_t groups; /* in the trace */
    uint64_t served;
    uint64_t random;
};

struct writers writers_named(const char *pattern, uint64_t count, uint64_t groups);
/* Returns a number below `count`. */
uint64_t writers_next(struct writers *writers);
