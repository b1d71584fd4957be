/*
 * Threads and locks, rule by rule: T2 to T9 of docs/design/architecture.md. Most tests hold one
 * lock, send another thread on an errand, and see whether it finishes or waits for that lock.
 */
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cache/observe/totals.h"
#include "support/engine.h"

#define SIZE 100
#define LARGE 20000

/* Only a failing test waits for long. */
#define AWAIT(condition)                              \
    for (unsigned polls = 0; !(condition); polls++) { \
        assert_true(polls < 20000);                   \
        usleep(500);                                  \
    }

struct errand {
    struct engine engine; /* the same cache, through a worker of its own */
    void (*task)(struct engine *engine, unsigned key);
    unsigned key;
    pthread_t thread;
    _Atomic bool done;
};

static void *run_errand(void *argument)
{
    struct errand *errand = argument;
    errand->task(&errand->engine, errand->key);
    errand->done = true;
    return NULL;
}

static struct cache_worker *open_worker_in(struct cache *cache, unsigned arena)
{
    struct cache_worker *worker;
    do
        assert_non_null(worker = cache_worker_open(cache, NULL));
    while (worker->ordinal % cache->arena_count != arena);
    return worker;
}

/* In the arena of the engine's worker. */
static struct errand *send_off(struct engine *engine, void (*task)(struct engine *, unsigned),
                               unsigned key)
{
    struct errand *errand = calloc(1, sizeof *errand);
    assert(errand);
    errand->engine.cache = engine->cache;
    errand->engine.worker = errand->engine.background =
        open_worker_in(engine->cache, engine->worker->ordinal);
    errand->task = task;
    errand->key = key;
    assert_int_equal(pthread_create(&errand->thread, NULL, run_errand, errand), 0);
    return errand;
}

static void assert_finishes(struct errand *errand)
{
    AWAIT(errand->done);
    pthread_join(errand->thread, NULL);
    cache_worker_close(errand->engine.worker);
    free(errand);
}

static void assert_waits_for(struct errand *errand, struct lock *lock)
{
    AWAIT((lock->state & LOCK_SLEEPERS) || errand->done);
    assert_false(errand->done);
}

/* Also releases the lock, and lets the errand finish. */
static void assert_needs(struct errand *errand, struct lock *lock, enum lock_rank rank)
{
    assert_waits_for(errand, lock);
    lock_release(lock, rank);
    assert_finishes(errand);
}

/* Whether a debug build stops a thread that holds one lock and waits for another. */
static bool is_forbidden(enum lock_rank held, enum lock_rank wanted)
{
    pid_t child = fork();
    if (child == 0) {
        struct lock locks[2] = {0};
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        close(STDERR_FILENO);
        lock_take(&locks[0], held);
        lock_take(&locks[1], wanted);
        _exit(0);
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    return WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT;
}

static struct lock *item_lock_of(struct engine *engine, unsigned key)
{
    uint64_t hash = engine_begin(engine, key).hash;
    engine_end(engine);
    return &stripe_of(&engine->cache->index, hash)->lock;
}

/* ---- Errands ---- */

static void get(struct engine *engine, unsigned key)
{
    assert_true(engine_get(engine, key));
}

static void set(struct engine *engine, unsigned key)
{
    engine_set(engine, key, SIZE, 0);
}

static void set_large(struct engine *engine, unsigned key)
{
    engine_set(engine, key, LARGE, 0);
}

static void erase(struct engine *engine, unsigned key)
{
    assert_true(engine_delete(engine, key));
}

static void maintain(struct engine *engine, unsigned key)
{
    (void)key;
    engine_maintain(engine);
}

static void crawl(struct engine *engine, unsigned key)
{
    (void)key;
    cache_step_crawler(engine->background);
}

/* Sets new keys, none of which shares this one's lock. */
static void set_around(struct engine *engine, unsigned key, unsigned count)
{
    const struct lock *avoided = item_lock_of(engine, key);
    for (unsigned other = 1000000, stored = 0; stored < count; other++) {
        if (item_lock_of(engine, other) != avoided) {
            set(engine, other);
            stored++;
        }
    }
}

static void set_some_around(struct engine *engine, unsigned key)
{
    set_around(engine, key, 1000);
}

static void set_many_around(struct engine *engine, unsigned key)
{
    set_around(engine, key, 10000);
}

/* ---- Rules ---- */

static void t2_one_thread_at_a_time_in_a_bucket_and_many_buckets_at_once(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_SEGMENTED));
    engine_set_range(engine, 0, 1000, SIZE, 0);
    struct lock *lock = item_lock_of(engine, 0);
    unsigned neighbour = 1;
    unsigned stranger = 1;
    while (item_lock_of(engine, neighbour) != lock)
        neighbour++;
    while (stranger < 999 && item_lock_of(engine, stranger) == lock)
        stranger++;

    lock_take(lock, RANK_ITEM);
    assert_finishes(send_off(engine, get, stranger));
    assert_finishes(send_off(engine, set, stranger));
    assert_needs(send_off(engine, get, neighbour), lock, RANK_ITEM);
    engine_close(engine);
}

static void t2_growing_the_table_does_not_stop_the_workers(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_SEGMENTED));
    unsigned keys = 0;
    while (!engine_stats(engine)->index_growing)
        set(engine, keys++);
    uint64_t index_bytes = engine_stats(engine)->index_bytes;

    /* The maintainer is held up part of the way through. Stores go on, and grow it further. */
    struct lock *lock = item_lock_of(engine, 0);
    lock_take(lock, RANK_ITEM);
    struct errand *maintainer = send_off(engine, maintain, 0);
    assert_waits_for(maintainer, lock);
    assert_finishes(send_off(engine, set_many_around, 0));
    assert_needs(maintainer, lock, RANK_ITEM);

    assert_true(engine_stats(engine)->index_bytes > index_bytes);
    assert_int_equal(engine_get_range(engine, 0, keys), keys);
    engine_close(engine);
}

static void t3_an_item_changes_in_place_only_while_nobody_holds_it(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_ADAPTIVE));
    engine_set(engine, 0, SIZE, 0);
    uint32_t ref = engine_peek(engine, 0).ref;
    engine_set(engine, 0, SIZE - 1, 0);
    assert_int_equal(engine_peek(engine, 0).ref, ref);

    struct cache_hold loan = engine_borrow(engine, 0);
    engine_set(engine, 0, SIZE, 0);
    assert_int_not_equal(engine_peek(engine, 0).ref, ref);
    engine_give_back(engine, 0, &loan);
    engine_close(engine);
}

static void t3_an_item_is_freed_when_its_last_holder_lets_go(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_SEGMENTED));
    set_large(engine, 0);
    struct cache_hold loans[] = {engine_borrow(engine, 0), engine_borrow(engine, 0)};
    erase(engine, 0);
    for (size_t i = 0; i < ARRAY_LENGTH(loans); i++) {
        assert_int_not_equal(engine_stats(engine)->used_pages, 0);
        engine_give_back(engine, 0, &loans[i]);
    }
    assert_int_equal(engine_stats(engine)->used_pages, 0);
    engine_close(engine);
}

static void t3_the_count_cannot_overflow(void **state)
{
    (void)state;
    static struct cache_hold loans[2 * 65536 + 1];
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_SEGMENTED));
    engine_set(engine, 0, 5000, 100);
    struct cache_view before = engine_peek(engine, 0);
    for (size_t i = 0; i < ARRAY_LENGTH(loans); i++)
        loans[i] = engine_borrow(engine, 0);
    assert_int_equal(engine_peek(engine, 0).cas, before.cas);
    assert_int_equal(engine_peek(engine, 0).expiry, before.expiry);

    erase(engine, 0);
    for (size_t i = 0; i < ARRAY_LENGTH(loans); i++) {
        if (i % 1024 == 0)
            engine_give_back(engine, 0, &loans[i]);
        cache_hold_release(engine->worker, &loans[i]);
    }
    assert_int_equal(engine_stats(engine)->used_pages, 0);
    engine_close(engine);
}

static void t4_each_queue_of_each_class_has_its_own_lock(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_SEGMENTED));
    set(engine, 0);
    struct queue *queues = engine->worker->home->lrus[engine_peek(engine, 0).class_id].queues;
    for (enum cache_queue queue = CACHE_WARM; queue < CACHE_QUEUES; queue++) {
        lock_take(&queues[queue].lock, RANK_QUEUE);
        assert_finishes(send_off(engine, set, 1));
        lock_release(&queues[queue].lock, RANK_QUEUE);
    }

    lock_take(&queues[CACHE_HOT].lock, RANK_QUEUE);
    assert_finishes(send_off(engine, set_large, 2));
    assert_needs(send_off(engine, set, 3), &queues[CACHE_HOT].lock, RANK_QUEUE);
    engine_close(engine);
}

static void t5_the_slabs_lock_covers_free_memory_and_the_slabbed_state(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_SEGMENTED));
    engine_set_range(engine, 0, 2, SIZE, 0);
    struct slabs *slabs = &engine->worker->home->slabs;
    const struct item *item = item_at(slabs->pages, engine_peek(engine, 0).ref);

    lock_take(&slabs->lock, RANK_SLABS);
    assert_finishes(send_off(engine, get, 0));
    struct errand *pushing = send_off(engine, erase, 0);
    assert_waits_for(pushing, &slabs->lock);
    assert_int_not_equal(item->older, ITEM_SLABBED);
    assert_needs(pushing, &slabs->lock, RANK_SLABS);
    assert_int_equal(item->older, ITEM_SLABBED);

    lock_take(&slabs->lock, RANK_SLABS);
    struct errand *popping = send_off(engine, set, 2);
    assert_waits_for(popping, &slabs->lock);
    assert_int_equal(item->older, ITEM_SLABBED);
    assert_needs(popping, &slabs->lock, RANK_SLABS);
    assert_int_not_equal(item->older, ITEM_SLABBED);
    engine_close(engine);
}

static void t4_and_t5_an_arena_needs_no_lock_of_another(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config_with(2, 4, CACHE_LRU_SEGMENTED));
    set(engine, 0);
    struct arena *other = engine->worker->home;
    struct lock *hot = &other->lrus[engine_peek(engine, 0).class_id].queues[CACHE_HOT].lock;
    engine_act_in(engine, 0);
    lock_take(hot, RANK_QUEUE);
    lock_take(&other->slabs.lock, RANK_SLABS);
    assert_finishes(send_off(engine, set, 1));
    assert_finishes(send_off(engine, erase, 1));
    lock_release(&other->slabs.lock, RANK_SLABS);
    lock_release(hot, RANK_QUEUE);
    engine_close(engine);
}

static void t6_eviction_walks_past_an_item_whose_lock_is_busy(void **state)
{
    (void)state;
    /* With an index that need not grow, since giving up pages for it would wait for the lock. */
    struct cache_config config = engine_config(2, CACHE_LRU_SEGMENTED);
    config.hash_power = 15;
    struct engine *engine = engine_open(config);
    engine_fill(engine, 0, SIZE);
    unsigned oldest = (unsigned)engine_stats(engine)->total.evicted;

    struct lock *lock = item_lock_of(engine, oldest);
    lock_take(lock, RANK_ITEM);
    assert_finishes(send_off(engine, set_some_around, oldest));
    lock_release(lock, RANK_ITEM);

    assert_int_equal(engine_queue_of(engine, oldest), CACHE_COLD);
    assert_true(engine_count_range(engine, oldest, 800) < 32); /* those that share its lock */
    engine_close(engine);
}

static void t6_debug_builds_assert_the_order(void **state)
{
    (void)state;
    if (!HEARTH_DEBUG)
        skip();
    const enum lock_rank order[] = {RANK_ITEM, RANK_QUEUE, RANK_SLABS, RANK_PAGES};
    for (size_t held = 0; held < ARRAY_LENGTH(order); held++)
        for (size_t wanted = 0; wanted < ARRAY_LENGTH(order); wanted++)
            assert_int_equal(is_forbidden(order[held], order[wanted]), wanted <= held);
}

static bool is_linked(const struct engine *engine, uint64_t hash, item_ref ref)
{
    return index_contains(&engine->cache->index, hash, ref);
}

static void t7_an_item_changes_only_under_its_lock(void **state)
{
    (void)state;
    void (*const changes[])(struct engine *, unsigned) = {set, set_large, erase, crawl};
    for (size_t i = 0; i < ARRAY_LENGTH(changes); i++) {
        struct engine *engine = engine_open(engine_config(4, CACHE_LRU_ADAPTIVE));
        engine_set(engine, 0, SIZE - 1, 5);
        struct cache_view view = engine_peek(engine, 0);
        const struct item *item = item_at(&engine->cache->pages, view.ref);
        struct lock *lock = item_lock_of(engine, 0);
        engine_wait(engine, changes[i] == crawl ? 5000 : 0);

        lock_take(lock, RANK_ITEM);
        struct errand *errand = send_off(engine, changes[i], 0);
        assert_waits_for(errand, lock);
        assert_true(is_linked(engine, view.hash, view.ref) && item->inline_length == SIZE - 1);
        assert_needs(errand, lock, RANK_ITEM);
        assert_false(is_linked(engine, view.hash, view.ref) && item->inline_length == SIZE - 1);
        engine_close(engine);
    }
}

static void t7_an_item_has_its_key_before_it_is_linked(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_SEGMENTED));
    struct cache_hold draft;
    struct cache_key key = engine_begin(engine, 7);
    assert_int_equal(cache_draft_open(engine->worker, &key, 0, 0, &draft), CACHE_OK);
    item_ref ref = draft.ref;
    const struct item *item = item_at(&engine->cache->pages, ref);
    assert_true(slice_equal(item_key(item), key.name));
    assert_false(is_linked(engine, key.hash, ref));

    struct cache_store request = {.draft = &draft, .expiry = CACHE_NEVER};
    assert_int_equal(cache_store(engine->worker, &key, &request, NULL), CACHE_OK);
    assert_true(is_linked(engine, key.hash, ref));
    engine_end(engine);
    engine_close(engine);
}

static void t7_memory_that_is_not_slabbed_is_never_cleared_or_reused(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(8, CACHE_LRU_SEGMENTED));
    unsigned key = engine_fill(engine, 0, LARGE) - 20; /* in a page that is soon to be closed */
    struct cache_hold loan = engine_borrow(engine, key);
    erase(engine, key);
    cache_set_memory_limit(engine->cache, 2 * MIB);
    engine_settle(engine);
    engine_set_range(engine, 1000, 3000, 1000, 0);
    engine_give_back(engine, key, &loan);
    engine_close(engine);
}

static void t8_counters_are_per_thread_and_summed_when_read(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_SEGMENTED));
    set(engine, 0);
    lock_take(&engine->cache->totals->lock, RANK_LEAF);
    assert_finishes(send_off(engine, set, 1));
    lock_release(&engine->cache->totals->lock, RANK_LEAF);
    assert_int_equal(engine->worker->counters[engine_peek(engine, 0).class_id].cmd_set, 1);
    assert_int_equal(engine_stats(engine)->total.cmd_set, 2);

    cache_stats_reset(engine->cache);
    set(engine, 2);
    assert_int_equal(engine_stats(engine)->total.cmd_set, 1);
    assert_int_equal(engine_stats(engine)->items, 3);
    engine_close(engine);
}

static void t8_nothing_is_acquired_under_a_stats_lock(void **state)
{
    (void)state;
    if (!HEARTH_DEBUG)
        skip();
    for (enum lock_rank rank = 0; rank < LOCK_RANKS; rank++)
        assert_true(is_forbidden(RANK_LEAF, rank));
}

static void t9_background_threads_can_be_paused_and_tuned_while_idle(void **state)
{
    (void)state;
    struct engine *engine = engine_open(engine_config(4, CACHE_LRU_SEGMENTED));
    assert_true(cache_start(engine->cache));
    AWAIT(engine_stats(engine)->total.lru_maintainer_juggles > 1);
    cache_pause(engine->cache);
    cache_stats_reset(engine->cache);

    engine_set_range(engine, 0, 100, SIZE, 0);
    struct cache_tuning tuning = cache_tuning(engine->cache);
    tuning.hot_lru_pct = 7;
    assert_true(cache_tune(engine->cache, &tuning));
    assert_true(cache_request_crawl(engine->cache, UINT64_MAX));
    usleep(30000); /* both have been woken, and would have run by now */
    assert_int_equal(engine_stats(engine)->total.lru_maintainer_juggles, 0);
    assert_int_equal(engine_stats(engine)->total.lru_crawler_starts, 0);

    cache_resume(engine->cache);
    unsigned class_id = engine_peek(engine, 0).class_id;
    AWAIT(engine_stats(engine)->classes[class_id].queues[CACHE_HOT].items == 7);
    AWAIT(engine_stats(engine)->total.crawler_items_checked == 100);
    cache_pause(engine->cache);
    engine_close(engine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(t2_one_thread_at_a_time_in_a_bucket_and_many_buckets_at_once),
        cmocka_unit_test(t2_growing_the_table_does_not_stop_the_workers),
        cmocka_unit_test(t3_an_item_changes_in_place_only_while_nobody_holds_it),
        cmocka_unit_test(t3_an_item_is_freed_when_its_last_holder_lets_go),
        cmocka_unit_test(t3_the_count_cannot_overflow),
        cmocka_unit_test(t4_each_queue_of_each_class_has_its_own_lock),
        cmocka_unit_test(t5_the_slabs_lock_covers_free_memory_and_the_slabbed_state),
        cmocka_unit_test(t4_and_t5_an_arena_needs_no_lock_of_another),
        cmocka_unit_test(t6_eviction_walks_past_an_item_whose_lock_is_busy),
        cmocka_unit_test(t6_debug_builds_assert_the_order),
        cmocka_unit_test(t7_an_item_changes_only_under_its_lock),
        cmocka_unit_test(t7_an_item_has_its_key_before_it_is_linked),
        cmocka_unit_test(t7_memory_that_is_not_slabbed_is_never_cleared_or_reused),
        cmocka_unit_test(t8_counters_are_per_thread_and_summed_when_read),
        cmocka_unit_test(t8_nothing_is_acquired_under_a_stats_lock),
        cmocka_unit_test(t9_background_threads_can_be_paused_and_tuned_while_idle),
    };
    return RUN_WITH_ONE_ARENA_AND_SEVERAL(tests);
}
