/* Seeded random operations on the engine and on a plain map, which must agree. */
#include <stdlib.h>

#include "support/engine.h"

#define KEYS 400
#define STEPS 25000
#define VALUE_MAX (24 * KIB)

struct entry {
    bool present;
    uint32_t flags;
    uint64_t cas;
    int64_t expires_ms;
    size_t length;
    char value[VALUE_MAX];
};

struct model {
    struct engine *engine;
    uint64_t seed;
    unsigned arenas;
    bool forgetful; /* the cache is too small, so an item may be missing */
    unsigned hits;
    struct entry entries[KEYS];
    char scratch[VALUE_MAX];
};

static unsigned below(struct model *model, size_t bound)
{
    return random_below(&model->seed, bound);
}

/* The clock moves in whole seconds, so expiry is exact. */
static cache_expiry choose_expiry(struct model *model, int64_t *expires_ms)
{
    int64_t ttl = below(model, 2) ? 0 : below(model, 12);
    *expires_ms = ttl ? model->engine->clock.steady_ms + ttl * 1000 : INT64_MAX;
    return cache_expiry_of(model->engine->worker, ttl);
}

/* Compares the key's item with its entry, and sometimes touches it. */
static void compare(struct model *model, const struct cache_key *key, struct entry *entry,
                    unsigned access)
{
    struct cache_worker *worker = model->engine->worker;
    struct cache_view view;
    entry->present &= entry->expires_ms > model->engine->clock.steady_ms;
    if (!cache_get(worker, key, access, &view)) {
        assert_true(!entry->present || model->forgetful);
        entry->present = false;
        return;
    }
    struct cache_hold loan = {0};
    if (view.lock)
        cache_view_lend(worker, &view, &loan);
    else
        memcpy(model->scratch, view.value, view.value_length);
    if (view.lock && below(model, 20) == 0)
        cache_view_set_expiry(worker, &view, choose_expiry(model, &entry->expires_ms));
    cache_view_end(&view);

    assert_true(entry->present);
    assert_int_equal(view.cas, entry->cas);
    assert_int_equal(view.client_flags, entry->flags);
    assert_int_equal(view.value_length, entry->length);
    cache_hold_read(worker, &loan, model->scratch, loan.remaining);
    cache_hold_release(worker, &loan);
    assert_true(memcmp(model->scratch, entry->value, entry->length) == 0);
    model->hits++;
}

static enum cache_status expected_status(const struct cache_store *store, const struct entry *entry)
{
    if (store->cas.compare && !entry->present)
        return CACHE_NOT_FOUND;
    if (store->cas.compare)
        return store->cas.expected == entry->cas ? CACHE_OK : CACHE_EXISTS;
    bool allowed = store->mode == CACHE_SET || entry->present == (store->mode != CACHE_ADD);
    return allowed ? CACHE_OK : CACHE_NOT_STORED;
}

static void store(struct model *model, const struct cache_key *key, struct entry *entry)
{
    struct cache_store request = {.mode = (enum cache_store_mode)below(model, 5),
                                  .client_flags = below(model, 2) * below(model, UINT32_MAX)};
    bool extends = request.mode == CACHE_APPEND || request.mode == CACHE_PREPEND;
    size_t kept = extends && entry->present ? entry->length : 0;
    size_t length = below(model, ((VALUE_MAX - kept) >> below(model, 12)) + 1);
    engine_value(below(model, 1000), model->scratch, length);
    request.value = (struct slice){model->scratch, length};
    request.cas.compare = request.mode == CACHE_SET && below(model, 3) == 0;
    request.cas.expected = entry->cas + below(model, 2);
    int64_t expires_ms;
    request.expiry = choose_expiry(model, &expires_ms);

    struct cache_result result;
    enum cache_status status = cache_store(model->engine->worker, key, &request, &result);
    if (status != expected_status(&request, entry)) {
        /* Making room for the new value evicted the old one. */
        assert_true(model->forgetful && entry->present);
        entry->present = false;
        assert_int_equal(status, expected_status(&request, entry));
    }
    if (status != CACHE_OK)
        return;

    assert_true(result.cas > entry->cas);
    if (request.mode == CACHE_PREPEND)
        memmove(entry->value + length, entry->value, kept);
    memcpy(entry->value + (request.mode == CACHE_APPEND ? kept : 0), model->scratch, length);
    entry->present = true;
    entry->length = kept + length;
    entry->cas = result.cas;
    entry->flags = extends ? entry->flags : request.client_flags;
    entry->expires_ms = extends ? entry->expires_ms : expires_ms;
}

static void operate(struct model *model)
{
    unsigned number = below(model, KEYS);
    struct entry *entry = &model->entries[number];
    engine_act_in(model->engine, below(model, model->arenas));
    struct cache_key key = engine_begin(model->engine, number);
    unsigned choice = below(model, 20);
    compare(model, &key, entry,
            (choice < 7 ? CACHE_READ : CACHE_PEEK) | (choice % 2 ? CACHE_NO_CHANGE : 0));
    if (choice == 7) {
        assert_int_equal(cache_delete(model->engine->worker, &key, &(struct cache_delete){0}),
                         entry->present ? CACHE_OK : CACHE_NOT_FOUND);
        entry->present = false;
    } else if (choice > 7) {
        store(model, &key, entry);
    }
    engine_end(model->engine);
}

static void disturb(struct model *model)
{
    struct engine *engine = model->engine;
    struct cache_tuning tuning = cache_tuning(engine->cache);
    unsigned choice = below(model, 100);
    if (choice < 25) {
        engine_wait(engine, 1000);
    } else if (choice < 55) {
        cache_step_maintainer(engine->background);
    } else if (choice < 75) {
        cache_step_crawler(engine->background);
    } else if (choice < 85) {
        size_t least = model->forgetful ? MIB : 16 * MIB;
        assert_true(cache_set_memory_limit(engine->cache, least + below(model, least)));
    } else if (choice < 95) {
        tuning.lru_mode = (enum cache_lru_mode)below(model, 3);
        tuning.temp_lru = below(model, 2) && !model->forgetful;
        assert_true(cache_tune(engine->cache, &tuning));
    } else if (choice < 99) {
        engine_check(engine);
    } else {
        engine_flush(engine, 0);
        for (unsigned key = 0; key < KEYS; key++)
            model->entries[key].present = false;
    }
}

static void run(uint64_t seed, bool forgetful)
{
    struct model *model = calloc(1, sizeof *model);
    assert(model);
    model->arenas = (unsigned)(1 + seed % 3);
    model->engine =
        engine_open(engine_config_with(model->arenas, forgetful ? 1 : 16, CACHE_LRU_ADAPTIVE));
    model->seed = seed;
    model->forgetful = forgetful;
    for (unsigned step = 1; step <= STEPS; step++) {
        operate(model);
        if (step % 50 == 0)
            disturb(model);
    }
    assert_true(model->hits > STEPS / 10);
    assert_int_equal(engine_stats(model->engine)->total.evicted > 0, forgetful);
    engine_close(model->engine);
    free(model);
}

static void with_room_to_spare_the_cache_is_a_map(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 3; seed++)
        run(seed, false);
}

static void short_of_room_it_forgets_but_is_never_wrong(void **state)
{
    (void)state;
    for (uint64_t seed = 4; seed <= 6; seed++)
        run(seed, true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_room_to_spare_the_cache_is_a_map),
        cmocka_unit_test(short_of_room_it_forgets_but_is_never_wrong),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
