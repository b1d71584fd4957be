/* How far a connection has gone through the steps that pressure/holders.h describes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeros are no stall. */
struct stall {
    bool reads_ahead;
    size_t unsent_mark; /* what the kernel held for the client when it was last seen to stall */
    int64_t starved_ms; /* since when it has been refused memory to read into; else 0 */
};

static inline void stall_begin_reading_ahead(struct stall *stall, size_t unsent)
{
    stall->reads_ahead = true;
    stall->unsent_mark = unsent;
}

static inline void stall_end_reading_ahead(struct stall *stall)
{
    stall->reads_ahead = false;
}

/* Returns whether the kernel holds less for the client than at the last look. */
static inline bool stall_note_unsent(struct stall *stall, size_t unsent)
{
    if (unsent >= stall->unsent_mark)
        return false;
    stall->unsent_mark = unsent;
    return true;
}

static inline bool stall_is_starved(const struct stall *stall)
{
    return stall->starved_ms != 0;
}

static inline void stall_begin_starving(struct stall *stall, int64_t now_ms)
{
    if (!stall->starved_ms)
        stall->starved_ms = now_ms;
}

static inline void stall_end_starving(struct stall *stall)
{
    stall->starved_ms = 0;
}
