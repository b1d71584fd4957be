/* How adaptive mode learns from evictions and ghost hits. */
#include "cache/policy/adaptive.h"

#include <math.h>

#define WARM_SHARE_FIRST 0.6
#define WARM_SHARE_MIN 0.1
#define WARM_SHARE_MAX 0.93
#define WARM_SHARE_SPARSE 0.4

/* A ghost hit moves WARM's cap by about this many items. */
#define STEP_ITEMS 2.0
#define ODDS_MAX 32.0
/* A smaller class learns as if it had this many items, or single keys would toss its cap about. */
#define ITEMS_MIN 64

#define RETURN_RATE_SAMPLES 64

/* A ghost's note:  | generation: 3 | was warm: 1 | */
#define GENERATIONS (GHOST_NOTES / 2)
#define GENERATION_ONE 65536

static double warm_share(const struct adaptive *adaptive)
{
    return WARM_SHARE_FIRST + load_relaxed(&adaptive->warm_shift);
}

uint64_t adaptive_warm_cap(const struct adaptive *adaptive, uint64_t total)
{
    double share = adaptive_is_deserted(adaptive) ? WARM_SHARE_MAX : warm_share(adaptive);
    return (uint64_t)((double)total * share);
}

bool adaptive_warm_is_sparse(const struct adaptive *adaptive, uint64_t warm, uint64_t total)
{
    double share = warm_share(adaptive);
    return (double)warm <= MIN(share, WARM_SHARE_SPARSE) * (double)total;
}

bool adaptive_note_pass(struct adaptive *adaptive, uint64_t warm_items)
{
    uint32_t passed = load_relaxed(&adaptive->passed) + 1;
    bool half_turn = passed > warm_items / 2;
    store_relaxed(&adaptive->passed, half_turn ? 0 : passed);
    return half_turn;
}

void adaptive_note_half_turn(struct adaptive *adaptive, double share)
{
    adaptive->generations += (uint32_t)(share * GENERATION_ONE);
}

void adaptive_blend_cap(struct adaptive *adaptive, const struct adaptive *other, double share)
{
    double own = load_relaxed(&adaptive->warm_shift);
    store_relaxed(&adaptive->warm_shift, own + (load_relaxed(&other->warm_shift) - own) * share);
}

static uint32_t generation_of(const struct adaptive *adaptive)
{
    return load_relaxed(&adaptive->generations) / GENERATION_ONE;
}

unsigned adaptive_note_eviction(struct adaptive *adaptive, uint64_t items, bool was_warm)
{
    _Atomic uint32_t *evicted = adaptive->evicted;
    uint32_t alike = load_relaxed(&evicted[was_warm]) + 1;
    /* The counts cover about one turnover of the class. */
    if (alike % ITEMS_MIN == 0) {
        uint32_t others = load_relaxed(&evicted[!was_warm]);
        if ((uint64_t)alike + others > MAX(items, ITEMS_MIN)) {
            alike /= 2;
            store_relaxed(&evicted[!was_warm], others / 2);
        }
    }
    store_relaxed(&evicted[was_warm], alike);
    return generation_of(adaptive) % GENERATIONS * 2 + was_warm;
}

void adaptive_note_arrival(struct adaptive *adaptive, bool had_ghost)
{
    adaptive_set_deserted(adaptive, false);
    uint32_t rate = load_relaxed(&adaptive->return_rate);
    uint32_t next =
        rate - rate / RETURN_RATE_SAMPLES + had_ghost * (RETURN_RATE_ONE / RETURN_RATE_SAMPLES);
    if (next != rate)
        store_relaxed(&adaptive->return_rate, next);
}

/*
 * A key from WARM that comes back asks for a larger WARM, and any other for a smaller one. Scaling
 * by the odds makes the cap settle where both kinds of evicted key are equally likely to return.
 */
void adaptive_note_near_miss(struct adaptive *adaptive, uint64_t items, bool was_warm)
{
    double odds = (load_relaxed(&adaptive->evicted[!was_warm]) + 1.0) /
                  (load_relaxed(&adaptive->evicted[was_warm]) + 1.0);
    double step = STEP_ITEMS * sqrt(MIN(odds, ODDS_MAX)) / (double)MAX(items, ITEMS_MIN);
    double share = warm_share(adaptive) + (was_warm ? step : -step);
    store_relaxed(&adaptive->warm_shift,
                  MIN(MAX(share, WARM_SHARE_MIN), WARM_SHARE_MAX) - WARM_SHARE_FIRST);
}

struct readmission adaptive_note_ghost_hit(struct adaptive *adaptive, uint64_t items,
                                           struct ghost ghost)
{
    bool was_warm = ghost.note % 2;
    /* Only a key that was just short of staying says what a small change would gain. */
    if (ghost.recent)
        adaptive_note_near_miss(adaptive, items, was_warm);
    uint32_t since = (generation_of(adaptive) - ghost.note / 2) % GENERATIONS;
    return (struct readmission){was_warm, .in_time = since <= 1};
}
