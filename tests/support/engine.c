#include "support/engine.h"

#include <stdlib.h>

#include "cache/core/engine.h"

/* Background work that takes more rounds than this is going in circles. */
#define ROUNDS_MAX 20000

static unsigned usual_arenas = 1;

int engine_use_three_arenas(void **state)
{
    (void)state;
    usual_arenas = 3;
    return 0;
}

struct cache_config engine_config(size_t megabytes, enum cache_lru_mode mode)
{
    return engine_config_with(usual_arenas, megabytes, mode);
}

struct cache_config engine_config_with(unsigned arenas, size_t megabytes, enum cache_lru_mode mode)
{
    struct cache_config config = cache_config_default();
    config.arenas = arenas;
    config.memory_limit = megabytes * MIB;
    config.memory_reach = 4 * config.memory_limit;
    config.hash_seed = 1;
    config.tuning.lru_mode = mode;
    return config;
}

struct engine *engine_open(struct cache_config config)
{
    struct engine *engine = calloc(1, sizeof *engine);
    assert(engine);
    manual_clock_init(&engine->clock, (int64_t)ENGINE_START_UNIX * 1000);
    config.clock = &engine->clock.clock;
    engine->cache = cache_open(&config);
    assert_non_null(engine->cache);
    assert_true(engine->cache->arena_count <= ENGINE_ARENAS_MAX);
    for (unsigned arena = 0; arena < engine->cache->arena_count; arena++)
        assert_non_null(engine->worker = engine->workers[arena] =
                            cache_worker_open(engine->cache, NULL));
    engine->background = cache_worker_open(engine->cache, NULL);
    assert_non_null(engine->background);
    return engine;
}

void engine_check(struct engine *engine)
{
    const char *complaint = cache_check(engine->cache);
    if (complaint)
        fail_msg("%s", complaint);
}

void engine_close(struct engine *engine)
{
    engine_check(engine);
    cache_close(engine->cache);
    free(engine);
}

void engine_act_in(struct engine *engine, unsigned arena)
{
    assert_true(arena < engine->cache->arena_count);
    engine->worker = engine->workers[arena];
}

uint32_t engine_pages_in(const struct engine *engine, unsigned arena)
{
    return slabs_page_count(&engine->cache->arenas[arena].slabs);
}

/* ---- Time and background work ---- */

void engine_wait(struct engine *engine, int64_t ms)
{
    manual_clock_advance(&engine->clock, ms);
}

void engine_maintain(struct engine *engine)
{
    for (unsigned rounds = 0; cache_step_maintainer(engine->background); rounds++)
        assert_true(rounds < ROUNDS_MAX);
}

void engine_settle(struct engine *engine)
{
    engine_maintain(engine);
    for (unsigned rounds = 0; cache_step_crawler(engine->background); rounds++)
        assert_true(rounds < ROUNDS_MAX);
    engine_maintain(engine);
}

const struct cache_stats *engine_stats(struct engine *engine)
{
    cache_stats(engine->cache, &engine->stats);
    return &engine->stats;
}

/* ---- One key ---- */

struct cache_key engine_begin(struct engine *engine, unsigned key)
{
    for (size_t digit = ENGINE_KEY_LENGTH; digit-- > 0; key /= 10)
        engine->key[digit] = (char)('0' + key % 10);
    cache_batch_begin(engine->worker);
    return cache_key_of(engine->worker, (struct slice){engine->key, ENGINE_KEY_LENGTH});
}

void engine_end(struct engine *engine)
{
    cache_batch_end(engine->worker);
    if (engine->operations_per_ms && ++engine->operations % engine->operations_per_ms == 0)
        engine_wait(engine, 1);
}

void engine_value(unsigned key, char *value, size_t length)
{
    uint64_t word = ((uint64_t)length << 32 | key) * 0x9e3779b97f4a7c15U;
    size_t at = 0;
    for (; at + sizeof word <= length; at += sizeof word, word += 0x0123456789abcdefU)
        memcpy(value + at, &word, sizeof word);
    memcpy(value + at, &word, length - at);
}

static char *new_value(unsigned key, size_t length)
{
    char *value = malloc(length + 1);
    assert(value);
    engine_value(key, value, length);
    return value;
}

static void assert_value(unsigned key, struct slice value)
{
    char *expected = new_value(key, value.length);
    bool right = slice_equal(value, (struct slice){expected, value.length});
    free(expected);
    if (!right)
        fail_msg("key %u has a wrong value of %zu bytes", key, value.length);
}

enum cache_status engine_try_set(struct engine *engine, unsigned key, size_t length,
                                 int64_t exptime)
{
    char *value = new_value(key, length);
    struct cache_key name = engine_begin(engine, key);
    struct cache_store request = {.value = {value, length},
                                  .expiry = cache_expiry_of(engine->worker, exptime)};
    enum cache_status status = cache_store(engine->worker, &name, &request, NULL);
    engine_end(engine);
    free(value);
    return status;
}

void engine_set(struct engine *engine, unsigned key, size_t length, int64_t exptime)
{
    if (engine_try_set(engine, key, length, exptime) != CACHE_OK)
        fail_msg("key %u, of %zu bytes, was refused", key, length);
}

bool engine_delete(struct engine *engine, unsigned key)
{
    struct cache_key name = engine_begin(engine, key);
    enum cache_status status = cache_delete(engine->worker, &name, &(struct cache_delete){0});
    engine_end(engine);
    return status == CACHE_OK;
}

void engine_flush(struct engine *engine, int64_t exptime)
{
    cache_batch_begin(engine->worker);
    cache_flush(engine->worker, exptime ? cache_expiry_of(engine->worker, exptime) : CACHE_NOW);
    cache_batch_end(engine->worker);
}

/* Returns the view as it was, and lends the value if there is a `loan`. */
static struct cache_view look_up(struct engine *engine, unsigned key, unsigned access,
                                 struct cache_hold *loan)
{
    struct cache_key name = engine_begin(engine, key);
    struct cache_view view = {.queue = ABSENT};
    if (cache_get(engine->worker, &name, access, &view)) {
        if (loan)
            cache_view_lend(engine->worker, &view, loan);
        cache_view_end(&view);
    }
    engine_end(engine);
    view.key.data = view.value = NULL;
    return view;
}

bool engine_get(struct engine *engine, unsigned key)
{
    struct cache_key name = engine_begin(engine, key);
    struct cache_hold loan = {0};
    struct cache_view view;
    bool hit = cache_get(engine->worker, &name, CACHE_READ | CACHE_NO_CHANGE, &view);
    if (hit) {
        if (view.value)
            assert_value(key, (struct slice){view.value, view.value_length});
        else
            cache_view_lend(engine->worker, &view, &loan);
        cache_view_end(&view);
    }
    engine_end(engine);
    if (loan.ref)
        engine_give_back(engine, key, &loan);
    return hit;
}

struct cache_view engine_peek(struct engine *engine, unsigned key)
{
    struct cache_view view = look_up(engine, key, CACHE_PEEK, NULL);
    assert_int_not_equal(view.queue, ABSENT);
    return view;
}

unsigned engine_queue_of(struct engine *engine, unsigned key)
{
    return look_up(engine, key, CACHE_PEEK, NULL).queue;
}

struct cache_hold engine_borrow(struct engine *engine, unsigned key)
{
    struct cache_hold loan = {0};
    assert_int_not_equal(look_up(engine, key, CACHE_PEEK, &loan).queue, ABSENT);
    return loan;
}

void engine_give_back(struct engine *engine, unsigned key, struct cache_hold *loan)
{
    size_t length = loan->remaining;
    char *value = malloc(length + 1);
    assert(value);
    cache_hold_read(engine->worker, loan, value, length);
    cache_hold_release(engine->worker, loan);
    assert_value(key, (struct slice){value, length});
    free(value);
}

/* ---- Many keys ---- */

void engine_set_range(struct engine *engine, unsigned first, unsigned count, size_t length,
                      int64_t exptime)
{
    for (unsigned key = first; key < first + count; key++)
        engine_set(engine, key, length, exptime);
}

unsigned engine_get_range(struct engine *engine, unsigned first, unsigned count)
{
    unsigned hits = 0;
    for (unsigned key = first; key < first + count; key++)
        hits += engine_get(engine, key);
    return hits;
}

unsigned engine_count_range(struct engine *engine, unsigned first, unsigned count)
{
    unsigned present = 0;
    for (unsigned key = first; key < first + count; key++)
        present += engine_queue_of(engine, key) != ABSENT;
    return present;
}

unsigned engine_fill(struct engine *engine, unsigned first, size_t length)
{
    uint64_t before = engine_stats(engine)->total.evicted;
    unsigned stride = (unsigned)(32 * KIB / (length + 64) + 1);
    unsigned count = 0;
    for (; engine_stats(engine)->total.evicted == before; count += stride)
        engine_set_range(engine, first + count, stride, length, 0);
    return count;
}
