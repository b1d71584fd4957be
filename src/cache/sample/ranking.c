#include "cache/sample/ranking.h"

#include "base/compiler.h"

/* Weights fall by 1/e in this time, so a steady rate settles at this many seconds' worth. */
#define MEMORY_SECONDS 10
#define DECAY_STEP_MS 250
#define KEPT_PER_STEP (1 - DECAY_STEP_MS / (1000.0 * MEMORY_SECONDS))
#define STEPS_TO_FORGET (30 * MEMORY_SECONDS * 1000 / DECAY_STEP_MS)
#define WEIGHT_MIN 1.0

static void decay(struct ranking *ranking, int64_t now_ms)
{
    int64_t steps = (now_ms - ranking->decayed_ms) / DECAY_STEP_MS;
    if (steps <= 0)
        return;
    ranking->decayed_ms += steps * DECAY_STEP_MS;
    if (steps > STEPS_TO_FORGET) {
        ranking_clear(ranking);
        return;
    }

    double kept = 1;
    while (steps-- > 0)
        kept *= KEPT_PER_STEP;
    for (size_t i = 0; i < ranking->count; i++) {
        ranking->contenders[i].weight *= kept;
        ranking->contenders[i].inherited *= kept;
    }
}

void ranking_add(struct ranking *ranking, const struct cache_key *key, double weight,
                 int64_t now_ms)
{
    decay(ranking, now_ms);
    size_t place = 0;
    double lightest = ranking->contenders[0].weight;
    for (size_t i = 0; i < ranking->count; i++) {
        struct contender *contender = &ranking->contenders[i];
        if (contender->hash == key->hash) {
            contender->weight += weight;
            contender->seen_again = true;
            return;
        }
        if (contender->weight < lightest) {
            lightest = contender->weight;
            place = i;
        }
    }
    if (ranking->count < RANKING_KEYS) {
        place = ranking->count++;
        lightest = 0;
    }
    ranking->contenders[place] = (struct contender){.hash = key->hash,
                                                    .weight = lightest + weight,
                                                    .inherited = lightest,
                                                    .length = (uint8_t)key->name.length};
    copy_bytes(ranking->names[place], key->name);
}

void ranking_top(struct ranking *ranking, int64_t now_ms, struct cache_hot_keys *hot)
{
    decay(ranking, now_ms);
    hot->count = 0;
    for (size_t i = 0; i < ranking->count; i++) {
        const struct contender *contender = &ranking->contenders[i];
        double earned = contender->weight - contender->inherited;
        if (!contender->seen_again || earned < WEIGHT_MIN)
            continue;

        struct cache_hot_key key = {earned / MEMORY_SECONDS, contender->length, ""};
        memcpy(key.name, ranking->names[i], key.length);
        size_t place = hot->count;
        while (place > 0 && hot->keys[place - 1].per_second < key.per_second)
            place--;
        if (place == CACHE_HOT_KEYS)
            continue;
        hot->count = MIN(hot->count + 1, CACHE_HOT_KEYS);
        memmove(&hot->keys[place + 1], &hot->keys[place], (hot->count - 1 - place) * sizeof key);
        hot->keys[place] = key;
    }
}
