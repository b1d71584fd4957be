/* Which reads do without the item lock. Each taking of a lock advances its version. */
#include "cache/core/engine.h"
#include "support/engine.h"

#define SIZE 100

static bool read_takes_lock(struct engine *engine, unsigned key)
{
    const struct lock *lock =
        &stripe_of(&engine->cache->index, engine_begin(engine, key).hash)->lock;
    engine_end(engine);
    uint32_t version = lock_version(lock);
    engine_get(engine, key);
    return !lock_is_unchanged(lock, version);
}

static struct engine *open_with_hot_key(enum cache_lru_mode mode, size_t length, int64_t ttl)
{
    struct engine *engine = engine_open(engine_config(4, mode));
    engine_set(engine, 0, length, ttl);
    assert_true(read_takes_lock(engine, 0));
    for (unsigned reads = 0; reads < 8; reads++)
        engine_get(engine, 0);
    return engine;
}

static void a_hot_key_and_an_absent_one_take_no_lock_but_are_counted(void **state)
{
    (void)state;
    /* In flat mode every read moves its item. */
    for (enum cache_lru_mode mode = 0; mode < CACHE_LRU_FLAT; mode++) {
        struct engine *engine = open_with_hot_key(mode, SIZE, 0);
        cache_stats_reset(engine->cache);
        assert_false(read_takes_lock(engine, 0));
        assert_false(read_takes_lock(engine, 1));
        assert_int_equal(cache_get_hits(&engine_stats(engine)->total), 1);
        assert_int_equal(engine_stats(engine)->total.get_misses, 1);
        engine_close(engine);
    }
}

static void the_idle_time_of_a_hot_key_stays_exact(void **state)
{
    (void)state;
    struct engine *engine = open_with_hot_key(CACHE_LRU_ADAPTIVE, SIZE, 0);
    engine_wait(engine, 5000);
    assert_true(read_takes_lock(engine, 0));
    assert_false(read_takes_lock(engine, 0));
    engine_wait(engine, 2000);
    assert_int_equal(engine_peek(engine, 0).idle_seconds, 2);
    engine_close(engine);
}

static void a_dead_item_is_not_copied(void **state)
{
    (void)state;
    for (int flushed = 0; flushed <= 1; flushed++) {
        struct engine *engine = open_with_hot_key(CACHE_LRU_ADAPTIVE, SIZE, 1);
        if (flushed)
            engine_flush(engine, 0);
        else
            engine_wait(engine, 1000);
        struct cache_view view;
        struct cache_key key = engine_begin(engine, 0);
        assert_false(cache_get(engine->worker, &key, CACHE_NO_CHANGE, &view));
        engine_end(engine);
        engine_close(engine);
    }
}

static void an_item_that_may_be_lent_or_claimed_is_locked(void **state)
{
    (void)state;
    struct engine *engine = open_with_hot_key(CACHE_LRU_ADAPTIVE, 20000, 0);
    assert_true(read_takes_lock(engine, 0));
    engine_close(engine);

    engine = open_with_hot_key(CACHE_LRU_ADAPTIVE, SIZE, 0);
    struct cache_key key = engine_begin(engine, 0);
    cache_delete(engine->worker, &key, &(struct cache_delete){.mark_stale = true});
    engine_end(engine);
    assert_true(read_takes_lock(engine, 0));
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_hot_key_and_an_absent_one_take_no_lock_but_are_counted),
        cmocka_unit_test(the_idle_time_of_a_hot_key_stays_exact),
        cmocka_unit_test(a_dead_item_is_not_copied),
        cmocka_unit_test(an_item_that_may_be_lent_or_claimed_is_locked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
