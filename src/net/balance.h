/*
 * Evening out the workers' load. Each measures how much of every short window it is busy. One that
 * is nearly saturated gives connections to the idlest, where that narrows the gap between them.
 */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct worker;

/* A worker's last window, for the others to read. */
struct published_load {
    _Atomic unsigned busy_percent;
    _Atomic int64_t measured_ms;
};

struct load_meter {
    int64_t began_ms; /* also names the window */
    int64_t busy_ns;
};

/* A connection's work in one window, which stands in for its time at no cost in clock reads. */
struct load_share {
    int64_t window;
    uint64_t turns;
    uint64_t bytes;
};

static inline void balance_note_turn(const struct load_meter *meter, struct load_share *share)
{
    if (share->window != meter->began_ms)
        *share = (struct load_share){.window = meter->began_ms};
    share->turns++;
}

/* Ends each round. */
void balance_load(struct worker *worker);
