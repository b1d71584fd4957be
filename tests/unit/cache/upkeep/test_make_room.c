/* The work of one store, beside a rival that takes every chunk and page which falls free. */
#include "cache/core/engine.h"
#include "support/engine.h"

#define SIZE 100

struct rival {
    struct slabs *slabs;
    unsigned class_id;
    struct magazine taken;
};

/* It acts at each eviction, which is as often as a thread on another core could matter. */
static void take_what_is_free(void *owner, void *context, const struct cache_event *event)
{
    (void)context;
    (void)event;
    struct rival *rival = owner;
    slabs_take(rival->slabs, rival->class_id, &rival->taken, SIZE_MAX);
}

static void a_store_evicts_little_more_than_the_pages_that_it_needs(void **state)
{
    (void)state;
    static const struct {
        size_t length, pages;
    } stores[] = {{2000, 1}, {200000, 5}};
    for (size_t i = 0; i < 2 * ARRAY_LENGTH(stores); i++) {
        struct rival rival = {0};
        struct cache_config config = engine_config_with(2, 4, CACHE_LRU_ADAPTIVE);
        config.observer = take_what_is_free;
        config.observer_owner = &rival;
        struct engine *engine = engine_open(config);
        engine_act_in(engine, 0);
        unsigned keys = engine_fill(engine, 0, SIZE);
        engine_settle(engine);
        engine_wait(engine, 1000);
        rival = (struct rival){&engine->cache->arenas[0].slabs,
                               .class_id = engine_peek(engine, keys - 1).class_id};
        take_what_is_free(&rival, NULL, NULL);

        cache_stats_reset(engine->cache);
        cache_observe(engine->cache, CACHE_EVENT_EVICT);
        engine_act_in(engine, i % 2); /* the rival's arena, or the other */
        engine_set(engine, keys, stores[i / 2].length, 0);
        const struct cache_stats *stats = engine_stats(engine);
        size_t needed = stores[i / 2].pages * stats->classes[rival.class_id].chunks_per_page;
        assert_in_range(stats->total.evicted, needed, needed * 5 / 4);

        slabs_give(rival.slabs, &rival.taken);
        engine_close(engine);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_store_evicts_little_more_than_the_pages_that_it_needs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
