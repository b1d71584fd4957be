/* How busy a worker is in each short window, and each of its connections' part in that. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct load_meter {
    int64_t began_ms; /* also names the window */
    int64_t busy_ns;
};

/* A worker's last window, for the others to read. */
struct published_load {
    _Atomic unsigned busy_percent;
    _Atomic int64_t measured_ms;
};

/* A connection's work in one window, which stands in for its time at no cost in clock reads. */
struct load_share {
    int64_t window;
    uint64_t turns;
    uint64_t bytes;
};

/* Counts a round's work. If the window is over, publishes it and returns true: begin another. */
bool load_note_round(struct load_meter *meter, int64_t began_ns, int64_t ended_ns,
                     struct published_load *published);
void load_begin_window(struct load_meter *meter, int64_t now_ms);
unsigned load_busy_percent(const struct published_load *published, int64_t now_ms);

static inline void load_note_turn(struct load_share *share, const struct load_meter *meter)
{
    if (share->window != meter->began_ms)
        *share = (struct load_share){.window = meter->began_ms};
    share->turns++;
}

static inline void load_note_bytes(struct load_share *share, uint64_t bytes)
{
    share->bytes += bytes;
}

/* In the meter's window, and in a unit that serves only to compare connections. */
uint64_t load_work(const struct load_share *share, const struct load_meter *meter);
