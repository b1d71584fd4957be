/* libhearth's promises, through its public functions. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <unistd.h>

#include "cache/core/worker.h"
#include "library/handle.h"

#include <cmocka.h>

#define DAY_SECONDS (24 * 60 * 60)

static struct manual_clock test_clock;
static struct hearth *cache;
static char written[MIB], buffer[MIB];
static size_t length;

static int open_cache(void **state)
{
    (void)state;
    for (size_t i = 0; i < sizeof written; i++)
        written[i] = (char)(i % 251);
    manual_clock_init(&test_clock, 1700000000000);
    struct cache_config config = cache_config_default();
    config.memory_limit = config.memory_reach = 8 * MIB;
    config.clock = &test_clock.clock;
    cache = handle_open(config);
    return cache == NULL;
}

static int close_cache(void **state)
{
    (void)state;
    hearth_close(cache);
    return 0;
}

static enum hearth_status set(const char *key, size_t value_length, uint32_t ttl)
{
    return hearth_set(cache, key, strlen(key), written, value_length, ttl);
}

static enum hearth_status get(const char *key)
{
    return hearth_get(cache, key, strlen(key), buffer, sizeof buffer, &length);
}

static struct hearth_stats stats_of(struct hearth *which)
{
    struct hearth_stats stats;
    assert_int_equal(hearth_get_stats(which, &stats, sizeof stats), HEARTH_OK);
    return stats;
}

static void values_of_every_size_come_back_or_report_their_length(void **state)
{
    (void)state;
    for (size_t size = 1; size < MIB; size = size * 3 + 1) {
        assert_int_equal(set("key", size, 0), HEARTH_OK);
        memset(buffer, '?', size + 1);
        assert_int_equal(hearth_get(cache, "key", 3, buffer, size - 1, &length),
                         HEARTH_BUFFER_TOO_SMALL);
        assert_int_equal(length, size);
        assert_int_equal(buffer[0], '?');
        assert_int_equal(hearth_get(cache, "key", 3, buffer, size, &length), HEARTH_OK);
        assert_memory_equal(buffer, written, size);
        assert_int_equal(buffer[size], '?');
    }
    assert_int_equal(hearth_set(cache, "\0 \n", 3, NULL, 0, 0), HEARTH_OK);
    assert_int_equal(hearth_get(cache, "\0 \n", 3, NULL, 0, &length), HEARTH_OK);
    assert_int_equal(length, 0);
}

static void a_delete_or_a_refused_set_removes_the_item(void **state)
{
    (void)state;
    assert_int_equal(set("key", 5, 0), HEARTH_OK);
    assert_int_equal(hearth_delete(cache, "key", 3), HEARTH_OK);
    assert_int_equal(hearth_delete(cache, "key", 3), HEARTH_NOT_FOUND);
    assert_int_equal(set("key", 5, 0), HEARTH_OK);
    assert_int_equal(set("key", MIB, 0), HEARTH_ITEM_TOO_LARGE);
    assert_int_equal(get("key"), HEARTH_NOT_FOUND);
}

static void a_ttl_is_never_a_date(void **state)
{
    (void)state;
    assert_int_equal(set("for ever", 1, 0), HEARTH_OK);
    assert_int_equal(set("longest", 1, UINT32_MAX), HEARTH_OK);
    const uint32_t ttls[] = {10, 30 * DAY_SECONDS, 30 * DAY_SECONDS + 1};
    for (size_t i = 0; i < ARRAY_LENGTH(ttls); i++) {
        assert_int_equal(set("key", 1, ttls[i]), HEARTH_OK);
        manual_clock_advance(&test_clock, ((int64_t)ttls[i] - 1) * 1000);
        assert_int_equal(get("key"), HEARTH_OK);
        manual_clock_advance(&test_clock, 1000);
        assert_int_equal(get("key"), HEARTH_NOT_FOUND);
    }
    assert_int_equal(get("for ever"), HEARTH_OK);
    assert_int_equal(get("longest"), HEARTH_OK);
}

static void bad_arguments_change_nothing(void **state)
{
    (void)state;
    assert_int_equal(set("key", 5, 0), HEARTH_OK);
    assert_int_equal(hearth_set(cache, written, HEARTH_KEY_MAX, "", 0, 0), HEARTH_OK);
    const enum hearth_status refusals[] = {
        hearth_set(cache, written, HEARTH_KEY_MAX + 1, "", 0, 0),
        hearth_set(cache, "", 0, "", 0, 0),
        hearth_set(cache, "key", 3, NULL, 1, 0),
        hearth_set(NULL, "key", 3, "", 0, 0),
        hearth_get(cache, NULL, 3, buffer, 9, &length),
        hearth_get(cache, "key", 3, NULL, 9, &length),
        hearth_get(cache, "key", 3, buffer, 9, NULL),
        hearth_delete(cache, "key", 0),
        hearth_get_batch(cache, NULL, 1, sizeof(struct hearth_lookup)),
        hearth_get_batch(cache, &(struct hearth_lookup){0}, 1, sizeof(void *)),
        hearth_get_stats(cache, &(struct hearth_stats){0}, sizeof(void *)),
        hearth_open(NULL, NULL, 0),
    };
    for (size_t i = 0; i < ARRAY_LENGTH(refusals); i++)
        assert_int_equal(refusals[i], HEARTH_INVALID);
    assert_int_equal(get("key"), HEARTH_OK);
    assert_int_equal(length, 5);
}

static void each_lookup_of_a_batch_has_its_own_outcome(void **state)
{
    (void)state;
    /* As a program built against a later release would lay them out. */
    static struct {
        struct hearth_lookup known;
        uint64_t later;
    } lookups[301];
    static char keys[ARRAY_LENGTH(lookups)][8], values[ARRAY_LENGTH(lookups)][400];
    const enum hearth_status outcomes[] = {HEARTH_OK, HEARTH_NOT_FOUND, HEARTH_BUFFER_TOO_SMALL,
                                           HEARTH_INVALID, HEARTH_INVALID};
    for (size_t i = 0; i < ARRAY_LENGTH(lookups); i++) {
        size_t key_length = (size_t)snprintf(keys[i], sizeof keys[i], "%zu", i);
        if (i % 5 != 1)
            assert_int_equal(set(keys[i], i, 0), HEARTH_OK);
        lookups[i].known = (struct hearth_lookup){.key = keys[i],
                                                  .key_length = i % 5 == 3 ? 0 : key_length,
                                                  .buffer = values[i],
                                                  .capacity = i % 5 == 2 ? i - 1 : i,
                                                  .value_length = 999};
        lookups[i].later = i % 5 == 4;
    }
    assert_int_equal(
        hearth_get_batch(cache, (void *)lookups, ARRAY_LENGTH(lookups), sizeof lookups[0]),
        HEARTH_OK);
    for (size_t i = 0; i < ARRAY_LENGTH(lookups); i++) {
        assert_int_equal(lookups[i].known.status, outcomes[i % 5]);
        assert_int_equal(lookups[i].known.value_length, i % 5 == 0 || i % 5 == 2 ? i : 0);
        if (i % 5 == 0)
            assert_memory_equal(values[i], written, i);
    }
}

static void stats_count_and_a_full_cache_evicts(void **state)
{
    (void)state;
    char key[16];
    for (int i = 0; i < 10000; i++) {
        (void)snprintf(key, sizeof key, "%d", i);
        assert_int_equal(set(key, 2000, 0), HEARTH_OK);
    }
    assert_int_equal(get(key), HEARTH_OK);
    assert_int_equal(get("absent"), HEARTH_NOT_FOUND);
    assert_int_equal(get("absent"), HEARTH_NOT_FOUND);

    struct {
        struct hearth_stats known;
        uint64_t later;
    } stats = {.later = 7};
    assert_int_equal(hearth_get_stats(cache, (void *)&stats, sizeof stats), HEARTH_OK);
    assert_int_equal(stats.later, 0);
    assert_int_equal(stats.known.hits, 1);
    assert_int_equal(stats.known.misses, 2);
    assert_int_equal(stats.known.stores, 10000);
    assert_in_range(stats.known.items, 3000, 4200);
    assert_in_range(stats.known.evictions, 5000, 7000);
    assert_in_range(stats.known.bytes, 6000000, 8 * MIB);
}

/* The memory limit of a cache opened with these options, or 0 if they are refused. */
static uint64_t limit_with(const void *options, size_t size)
{
    struct hearth *other = cache;
    enum hearth_status status = hearth_open(&other, options, size);
    assert_int_equal(status, other ? HEARTH_OK : HEARTH_INVALID);
    uint64_t limit = other ? stats_of(other).memory_limit : 0;
    hearth_close(other);
    return limit;
}

#define LIMIT_WITH(...) \
    limit_with(&(struct hearth_options){__VA_ARGS__}, sizeof(struct hearth_options))

static void options_have_defaults_and_ranges(void **state)
{
    (void)state;
    assert_int_equal(limit_with(NULL, 0), 64 * MIB);
    assert_int_equal(LIMIT_WITH(.item_size_max = 32 * MIB), 64 * MIB);
    assert_int_equal(LIMIT_WITH(.memory_limit = MIB), MIB);
    assert_int_equal(LIMIT_WITH(.memory_limit = MIB - 1), 0);
    assert_int_equal(LIMIT_WITH(.memory_limit = SIZE_MAX), 0);
    assert_int_equal(LIMIT_WITH(.item_size_max = 32 * MIB + 1), 0);
    assert_int_equal(LIMIT_WITH(.item_size_max = KIB - 1), 0);

    struct {
        struct hearth_options known;
        uint64_t later;
    } options = {.known.memory_limit = 2 * MIB};
    assert_int_equal(limit_with(&options, sizeof options), 2 * MIB);
    assert_int_equal(limit_with(&options, sizeof(size_t)), 0);
    options.later = 1;
    assert_int_equal(limit_with(&options, sizeof options), 0);
}

/* Programs built against release 1.0 depend on these numbers. Add to them; never change them. */
static void the_layout_of_the_first_release_holds(void **state)
{
    (void)state;
    const size_t offsets[][2] = {
        {offsetof(struct hearth_options, memory_limit), 0},
        {offsetof(struct hearth_options, item_size_max), 8},
        {offsetof(struct hearth_lookup, key), 0},
        {offsetof(struct hearth_lookup, key_length), 8},
        {offsetof(struct hearth_lookup, buffer), 16},
        {offsetof(struct hearth_lookup, capacity), 24},
        {offsetof(struct hearth_lookup, value_length), 32},
        {offsetof(struct hearth_lookup, status), 40},
        {offsetof(struct hearth_stats, memory_limit), 0},
        {offsetof(struct hearth_stats, items), 8},
        {offsetof(struct hearth_stats, bytes), 16},
        {offsetof(struct hearth_stats, hits), 24},
        {offsetof(struct hearth_stats, misses), 32},
        {offsetof(struct hearth_stats, stores), 40},
        {offsetof(struct hearth_stats, evictions), 48},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(offsets); i++)
        assert_int_equal(offsets[i][0], offsets[i][1]);
}

static void each_cpu_has_an_arena_as_far_as_memory_allows(void **state)
{
    (void)state;
    struct hearth *large;
    struct hearth_options options = {.memory_limit = 3 * BYTES_PER_ARENA};
    assert_int_equal(hearth_open(&large, &options, sizeof options), HEARTH_OK);
    size_t arenas = MIN((size_t)sysconf(_SC_NPROCESSORS_CONF), 4);
    for (size_t cpu = 0; cpu < arenas; cpu++) {
        struct cache_worker *worker = large->seats[cpu].worker;
        cache_batch_begin(worker);
        assert_int_equal(arena_id(worker->home), cpu);
        cache_batch_end(worker);
    }
    hearth_close(large);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, open_cache, close_cache)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(values_of_every_size_come_back_or_report_their_length),
        TEST(a_delete_or_a_refused_set_removes_the_item),
        TEST(a_ttl_is_never_a_date),
        TEST(bad_arguments_change_nothing),
        TEST(each_lookup_of_a_batch_has_its_own_outcome),
        TEST(stats_count_and_a_full_cache_evicts),
        TEST(options_have_defaults_and_ranges),
        cmocka_unit_test(each_cpu_has_an_arena_as_far_as_memory_allows),
        cmocka_unit_test(the_layout_of_the_first_release_holds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
