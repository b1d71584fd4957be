/*
 * A cache under test. Its clock is stepped by hand, and so are its maintainer and its crawler.
 *
 * Keys are numbers. A value is made from its key and its length, so every read checks every byte.
 * Each operation is a batch of its own. This header brings in cmocka.
 */
#pragma once

#include <setjmp.h>
#include <stdarg.h>

#include "base/compiler.h"
#include "cache/admin.h"
#include "cache/hold.h"
#include "cache/stats.h"
#include "support/random.h"

#include <cmocka.h>

#define ENGINE_START_UNIX 1700000000 /* the wall clock as a cache opens */
#define ENGINE_KEY_LENGTH 12
#define ENGINE_ARENAS_MAX 8
#define ABSENT CACHE_QUEUES /* the queue of a key that has no item */

struct engine {
    struct manual_clock clock;
    struct cache *cache;
    struct cache_worker *worker;                     /* at first, one of the last arena's */
    struct cache_worker *workers[ENGINE_ARENAS_MAX]; /* one for each arena */
    struct cache_worker *background;                 /* for the maintainer and the crawler */
    unsigned operations_per_ms;                      /* if not 0, operations move the clock */

    unsigned operations;
    char key[ENGINE_KEY_LENGTH];
    struct cache_stats stats;
};

/* The defaults, but with a fixed hash seed, and little room to raise the limit: 4 times. */
struct cache_config engine_config(size_t megabytes, enum cache_lru_mode mode);
/* The same, with so many arenas. */
struct cache_config engine_config_with(unsigned arenas, size_t megabytes, enum cache_lru_mode mode);
struct engine *engine_open(struct cache_config config);
/* Fails the test unless the cache's invariants hold. Closing checks them too. */
void engine_check(struct engine *engine);
void engine_close(struct engine *engine);

/* The operations that follow are by this arena's worker. */
void engine_act_in(struct engine *engine, unsigned arena);
uint32_t engine_pages_in(const struct engine *engine, unsigned arena);

/* Runs a table of tests twice: engine_config() gives one arena, and then three. */
#define RUN_WITH_ONE_ARENA_AND_SEVERAL(tests)                      \
    (cmocka_run_group_tests_name("one arena", tests, NULL, NULL) + \
     cmocka_run_group_tests_name("three arenas", tests, engine_use_three_arenas, NULL))
int engine_use_three_arenas(void **state);

/* Moves both clocks, and does nothing else. */
void engine_wait(struct engine *engine, int64_t ms);
/* Step the maintainer, or it and the crawler, until there is no more work. */
void engine_maintain(struct engine *engine);
void engine_settle(struct engine *engine);

/* Valid until the next call. */
const struct cache_stats *engine_stats(struct engine *engine);

/* Begins a batch, for an operation that has no function here. The key lasts until the next. */
struct cache_key engine_begin(struct engine *engine, unsigned key);
void engine_end(struct engine *engine);

/* Writes a key's value of this length. */
void engine_value(unsigned key, char *value, size_t length);

/* `exptime` is as the protocols have it. */
enum cache_status engine_try_set(struct engine *engine, unsigned key, size_t length,
                                 int64_t exptime);
void engine_set(struct engine *engine, unsigned key, size_t length, int64_t exptime);
bool engine_delete(struct engine *engine, unsigned key);
void engine_flush(struct engine *engine, int64_t exptime);
/* Reads as a client does. Returns whether it hit. */
bool engine_get(struct engine *engine, unsigned key);

/* These leave no trace on a live item. The view's pointers are cleared. */
struct cache_view engine_peek(struct engine *engine, unsigned key);
unsigned engine_queue_of(struct engine *engine, unsigned key);

struct cache_hold engine_borrow(struct engine *engine, unsigned key);
/* Checks the whole of the lent value, and releases it. */
void engine_give_back(struct engine *engine, unsigned key, struct cache_hold *loan);

/* For `count` keys from `first` on. The last two return how many have an item. */
void engine_set_range(struct engine *engine, unsigned first, unsigned count, size_t length,
                      int64_t exptime);
unsigned engine_get_range(struct engine *engine, unsigned first, unsigned count);
unsigned engine_count_range(struct engine *engine, unsigned first, unsigned count);

/* Sets keys from `first` on until something is evicted. Returns how many. */
unsigned engine_fill(struct engine *engine, unsigned first, size_t length);
