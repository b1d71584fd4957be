/* Measuring a worker's load. */
#include "net/loop/load.h"

#include "base/clock.h"
#include "base/compiler.h"

#define WINDOW_MS 200
/* The system calls of a turn take about as long as serving this many bytes. */
#define TURN_COST_BYTES 2048

bool load_note_round(struct load_meter *meter, int64_t began_ns, int64_t ended_ns,
                     struct published_load *published)
{
    meter->busy_ns += ended_ns - began_ns;
    int64_t now_ms = ended_ns / NS_PER_MS;
    int64_t window_ms = now_ms - meter->began_ms;
    if (window_ms < WINDOW_MS)
        return false;
    store_relaxed(&published->busy_percent,
                  (unsigned)(meter->busy_ns / NS_PER_MS * 100 / window_ms));
    store_relaxed(&published->measured_ms, now_ms);
    return true;
}

void load_begin_window(struct load_meter *meter, int64_t now_ms)
{
    *meter = (struct load_meter){.began_ms = now_ms};
}

unsigned load_busy_percent(const struct published_load *published, int64_t now_ms)
{
    /* A worker that is asleep publishes nothing. */
    bool is_fresh = now_ms - load_relaxed(&published->measured_ms) <= 2 * WINDOW_MS;
    return is_fresh ? load_relaxed(&published->busy_percent) : 0;
}

uint64_t load_work(const struct load_share *share, const struct load_meter *meter)
{
    return share->window == meter->began_ms ? share->turns * TURN_COST_BYTES + share->bytes : 0;
}
