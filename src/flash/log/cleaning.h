/*
 * The policy for making room: which segment a sweep takes, and how much of it may be rewritten.
 *
 * One that is at least half dead is compacted, and nothing is lost. Otherwise the oldest goes, but
 * for what has been read. Each byte appended earns half a byte of rewriting, so the disk takes at
 * most 1.5 times what is appended.
 */
#pragma once

#include "flash/log/segments.h"

struct cleaning {
    uint64_t credit; /* bytes that may be rewritten */
    uint64_t credit_max;
};

struct cleaning_plan {
    struct extent victim; /* its records; of generation 0 if no segment is sealed */
    enum flash_keep keep;
    uint32_t allowance; /* bytes to rewrite, at most */
};

struct cleaning cleaning_for(const struct segments *segments);

static inline void cleaning_note_append(struct cleaning *cleaning, uint32_t bytes)
{
    cleaning->credit = MIN(cleaning->credit + bytes / 2, cleaning->credit_max);
}

static inline void cleaning_note_rewrite(struct cleaning *cleaning, uint32_t bytes)
{
    cleaning->credit -= MIN(bytes, cleaning->credit);
}

/* For a sweep that would have `room` to rewrite into. */
struct cleaning_plan cleaning_plan(const struct cleaning *cleaning, struct segments *segments,
                                   uint32_t room);
