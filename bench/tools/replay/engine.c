#include "replay/engine.h"

#include <stdlib.h>

#include "cache/admin.h"
#include "cache/stats.h"
#include "common/fail.h"

#define SIZING_ROUNDS 5

static void get(struct target *target, const struct group *gets, bool *hits)
{
    struct cache_worker *worker = ((struct engine *)target)->worker;
    cache_batch_begin(worker);
    for (size_t i = 0; i < gets->count; i++) {
        struct key name;
        struct cache_view view;
        key_init(&name, gets->requests[i]->key);
        struct cache_key key = cache_key_of(worker, key_slice(&name));
        hits[i] = cache_get(worker, &key, CACHE_READ | CACHE_NO_CHANGE, &view);
        if (hits[i])
            cache_view_end(&view);
    }
    cache_batch_end(worker);
}

static void set(struct target *target, const struct group *sets)
{
    struct engine *engine = (struct engine *)target;
    struct cache_worker *worker = engine->worker;
    cache_batch_begin(worker);
    for (size_t i = 0; i < sets->count; i++) {
        const struct request *request = sets->requests[i];
        struct key name;
        key_init(&name, request->key);
        struct cache_key key = cache_key_of(worker, key_slice(&name));
        struct cache_store store = {.value = {engine->dataset->filler, request->length},
                                    .expiry = cache_expiry_of(worker, request->ttl)};
        enum cache_status status = cache_store(worker, &key, &store, NULL);
        if (status != CACHE_OK && status != CACHE_TOO_LARGE)
            fail("the engine refused a value of %u bytes", request->length);
    }
    cache_batch_end(worker);
}

static void wait_until(struct target *target, int64_t ns)
{
    struct engine *engine = (struct engine *)target;
    int64_t before_ms = engine->clock.steady_ms;
    engine->clock.steady_ms = ns / 1000000;
    engine->worker = engine->workers[writers_next(&engine->setup.writers)];
    if (engine->setup.maintain_every == 0)
        return;
    if (++engine->groups % engine->setup.maintain_every == 0)
        cache_step_maintainer(engine->worker);
    if (engine->clock.steady_ms / 1000 != before_ms / 1000)
        while (cache_step_crawler(engine->worker))
            continue;
}

void engine_open(struct engine *engine, const struct dataset *dataset, struct engine_setup setup)
{
    *engine = (struct engine){.target = {get, set, wait_until}, .dataset = dataset, .setup = setup};
    manual_clock_init(&engine->clock, 0);
    engine->clock.steady_ms = 0;
    struct cache_config config = cache_config_default();
    config.memory_limit = config.memory_reach = setup.memory;
    config.workers = (unsigned)setup.writers.count;
    config.arenas = setup.arenas;
    config.hash_seed = 1;
    config.clock = &engine->clock.clock;
    config.tuning.lru_mode = setup.mode;
    engine->cache = cache_open(&config);
    if (!engine->cache)
        fail_errno("open the cache");
    for (size_t i = 0; i < setup.writers.count; i++)
        if (!(engine->workers[i] = cache_worker_open(engine->cache, NULL)))
            fail_errno("open a worker");
    engine->worker = engine->workers[0];
}

void engine_close(struct engine *engine)
{
    for (size_t i = 0; i < engine->setup.writers.count; i++)
        cache_worker_close(engine->workers[i]);
    cache_close(engine->cache);
}

uint64_t engine_items(struct engine *engine)
{
    struct cache_stats stats;
    cache_stats(engine->cache, &stats);
    return stats.items;
}

uint32_t engine_length_for(uint64_t items)
{
    return (uint32_t)MIN(MAX(16 * MIB / items, 100), 4000);
}

static uint64_t capacity(const struct dataset *dataset, size_t memory)
{
    struct engine engine;
    engine_open(&engine, dataset,
                (struct engine_setup){CACHE_LRU_FLAT, memory, .writers.count = 1});
    struct request request = {.length = dataset->largest};
    struct group one = {1, {&request}};
    for (; request.key <= memory / dataset->largest; request.key++)
        set(&engine.target, &one);
    uint64_t items = engine_items(&engine);
    engine_close(&engine);
    return items;
}

size_t engine_memory_for(const struct dataset *dataset, uint64_t items)
{
    size_t best = 0;
    int64_t best_error = INT64_MAX;
    double guess = (double)items * dataset->largest;
    for (int round = 0; round < SIZING_ROUNDS; round++) {
        size_t memory = MIN(MAX((size_t)guess, CACHE_MEMORY_MIN), CACHE_MEMORY_MAX);
        uint64_t held = capacity(dataset, memory);
        int64_t error = llabs((int64_t)held - (int64_t)items);
        if (error < best_error) {
            best = memory;
            best_error = error;
        }
        guess = (double)memory * (double)items / (double)held;
    }
    return best;
}
