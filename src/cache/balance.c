#include "cache/balance.h"

#include <math.h>

#include "cache/engine.h"

#define WARM_SHARE_FIRST 0.6
#define WARM_SHARE_MIN 0.1
#define WARM_SHARE_MAX 0.93

/* A return moves WARM's cap by about this many items. */
#define STEP_ITEMS 2.0
#define ODDS_MAX 32.0
/* A smaller class learns as if it had this many items, or single keys would toss its cap about. */
#define ITEMS_MIN 64

#define RETURN_RATE_SAMPLES 64

/* A note in the history:  | generation: 3 | was warm: 1 | */
#define GENERATIONS (HISTORY_NOTES / 2)

static uint64_t items_of(const struct lru *lru)
{
    uint64_t items = counter_read(&lru->queues[CACHE_HOT].items) +
                     counter_read(&lru->queues[CACHE_WARM].items) +
                     counter_read(&lru->queues[CACHE_COLD].items);
    return MAX(items, ITEMS_MIN);
}

double balance_warm_share(const struct balance *balance)
{
    return WARM_SHARE_FIRST + load_relaxed(&balance->warm_shift);
}

void balance_note_pass(struct lru *lru)
{
    struct balance *balance = &lru->balance;
    uint32_t passed = load_relaxed(&balance->passed) + 1;
    if (passed > counter_read(&lru->queues[CACHE_WARM].items) / 2) {
        store_relaxed(&balance->generation, load_relaxed(&balance->generation) + 1);
        passed = 0;
    }
    store_relaxed(&balance->passed, passed);
}

unsigned balance_note_eviction(struct lru *lru, bool was_warm)
{
    _Atomic uint32_t *evicted = lru->balance.evicted;
    uint32_t alike = load_relaxed(&evicted[was_warm]) + 1;
    /* The counts cover about one turnover of the class. */
    if (alike % ITEMS_MIN == 0) {
        uint32_t others = load_relaxed(&evicted[!was_warm]);
        if ((uint64_t)alike + others > items_of(lru)) {
            alike /= 2;
            store_relaxed(&evicted[!was_warm], others / 2);
        }
    }
    store_relaxed(&evicted[was_warm], alike);
    return load_relaxed(&lru->balance.generation) % GENERATIONS * 2 + was_warm;
}

void balance_note_arrival(struct lru *lru, bool remembered)
{
    uint32_t rate = load_relaxed(&lru->balance.return_rate);
    uint32_t next =
        rate - rate / RETURN_RATE_SAMPLES + remembered * (RETURN_RATE_ONE / RETURN_RATE_SAMPLES);
    if (next != rate)
        store_relaxed(&lru->balance.return_rate, next);
}

/*
 * A key from WARM that comes back asks for a larger WARM, and any other for a smaller one. Scaling
 * by the odds makes the cap settle where both kinds of evicted key are equally likely to return.
 */
static void shift_cap(struct lru *lru, bool was_warm)
{
    struct balance *balance = &lru->balance;
    double odds = (load_relaxed(&balance->evicted[!was_warm]) + 1.0) /
                  (load_relaxed(&balance->evicted[was_warm]) + 1.0);
    double step = STEP_ITEMS * sqrt(MIN(odds, ODDS_MAX)) / (double)items_of(lru);
    double share = balance_warm_share(balance) + (was_warm ? step : -step);
    store_relaxed(&balance->warm_shift,
                  MIN(MAX(share, WARM_SHARE_MIN), WARM_SHARE_MAX) - WARM_SHARE_FIRST);
}

struct comeback balance_note_return(struct lru *lru, struct recollection recollection)
{
    bool was_warm = recollection.note % 2;
    /* Only a key that was just short of staying says what a small change would gain. */
    if (recollection.recent)
        shift_cap(lru, was_warm);
    uint32_t since = (load_relaxed(&lru->balance.generation) - recollection.note / 2) % GENERATIONS;
    return (struct comeback){was_warm, .in_time = since <= 1};
}
