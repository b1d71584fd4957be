/* Space-Saving over a table of keys, whose weights decay. */
#include "cache/sample/top_keys.h"

#include "base/compiler.h"

/* Weights fall by 1/e in this time, so a steady rate settles at this many seconds' worth. */
#define MEMORY_SECONDS 10
#define DECAY_STEP_MS 250
#define KEPT_PER_STEP (1 - DECAY_STEP_MS / (1000.0 * MEMORY_SECONDS))
#define STEPS_TO_FORGET (30 * MEMORY_SECONDS * 1000 / DECAY_STEP_MS)
#define WEIGHT_MIN 1.0

static void decay(struct top_keys *top, int64_t now_ms)
{
    int64_t steps = (now_ms - top->decayed_ms) / DECAY_STEP_MS;
    if (steps <= 0)
        return;
    top->decayed_ms += steps * DECAY_STEP_MS;
    if (steps > STEPS_TO_FORGET) {
        top_keys_clear(top);
        return;
    }

    double kept = 1;
    while (steps-- > 0)
        kept *= KEPT_PER_STEP;
    for (size_t i = 0; i < top->count; i++) {
        top->entries[i].weight *= kept;
        top->entries[i].inherited *= kept;
    }
}

static struct top_key *add(struct top_keys *top, const struct cache_key *key, double weight)
{
    size_t place = 0;
    double lightest = top->entries[0].weight;
    for (size_t i = 0; i < top->count; i++) {
        struct top_key *entry = &top->entries[i];
        if (entry->hash == key->hash) {
            entry->weight += weight;
            entry->seen_again = true;
            return entry;
        }
        if (entry->weight < lightest) {
            lightest = entry->weight;
            place = i;
        }
    }
    if (top->count < TOP_KEYS) {
        place = top->count++;
        lightest = 0;
    }
    top->entries[place] = (struct top_key){.hash = key->hash,
                                           .weight = lightest + weight,
                                           .inherited = lightest,
                                           .length = (uint8_t)key->name.length};
    copy_bytes(top->names[place], key->name);
    return &top->entries[place];
}

void top_keys_add(struct top_keys *top, const struct cache_key *key, double weight, int64_t now_ms)
{
    decay(top, now_ms);
    add(top, key, weight);
}

void top_keys_merge(struct top_keys *top, struct top_keys *from, int64_t now_ms)
{
    decay(top, now_ms);
    decay(from, now_ms);
    for (size_t i = 0; i < from->count; i++) {
        const struct top_key *entry = &from->entries[i];
        struct cache_key key = {{from->names[i], entry->length}, .hash = entry->hash};
        add(top, &key, entry->weight - entry->inherited)->seen_again |= entry->seen_again;
    }
}

void top_keys_report(struct top_keys *top, int64_t now_ms, struct cache_hot_keys *hot)
{
    decay(top, now_ms);
    hot->count = 0;
    for (size_t i = 0; i < top->count; i++) {
        const struct top_key *entry = &top->entries[i];
        double earned = entry->weight - entry->inherited;
        if (!entry->seen_again || earned < WEIGHT_MIN)
            continue;

        struct cache_hot_key key = {earned / MEMORY_SECONDS, entry->length, ""};
        memcpy(key.name, top->names[i], key.length);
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
