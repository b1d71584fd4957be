/*
 * Clients race on a whole server, with more workers than cores, while it evicts, expires, moves
 * pages and grows its index, and in some races moves values through a small flash file. With
 * SOAK_SECONDS set, it goes on with new seeds for that long.
 */
#include <inttypes.h>
#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/number.h"
#include "cache/stats.h"
#include "linearizable/client.h"
#include "planted/read.h"
#include "server/options/parse.h"
#include "server/service.h"
#include "server/util/file.h"

#include <cmocka.h>

#define OPERATIONS 4000 /* by each client in a race */
#define RACES_MAX 50    /* for something to happen that nearly every race has */

/* What must have gone on, for the races to prove anything. */
#define ACTIVITIES(X)        \
    X(evicted)               \
    X(get_expired)           \
    X(get_flushed)           \
    X(cas_hits)              \
    X(cas_badval)            \
    X(incr_hits)             \
    X(slabs_moved)           \
    X(slab_reassign_rescues) \
    X(recache_from_extstore) \
    X(index_rebuilds)

/* ---- A planted bug: the linker sends the server's calls of cache_incr() here ---- */

static bool incr_drops_the_lock;

__typeof__(cache_incr) __real_cache_incr, __wrap_cache_incr;

enum cache_status __wrap_cache_incr(struct cache_worker *worker, const struct cache_key *key,
                                    const struct cache_incr *request, struct cache_result *result)
{
    enum cache_status status = __real_cache_incr(worker, key, request, result);
    if (status == CACHE_OK && incr_drops_the_lock) {
        /* Harmless, unless another client changes the key in between. */
        sched_yield();
        struct cache_view view;
        if (cache_get(worker, key, CACHE_PEEK, &view)) {
            if (view.value)
                parse_u64((struct slice){view.value, view.value_length}, &result->number);
            cache_view_end(&view);
        }
    }
    return status;
}

/* ---- Races ---- */

static uint64_t segments_dropped;

static void record_race(unsigned seed, struct record *records, struct cache_counters *activity)
{
    static char *const modes[] = {"lru_mode=adaptive", "lru_mode=segmented", "lru_mode=flat",
                                  "temporary_ttl=1,temp_lru_pct=10"};
    static char *const arenas[] = {"arenas=4", "arenas=2", "arenas=1"};
    char directory[] = "/tmp/hearth-XXXXXX", path[64], file[64], flash[192];
    assert_non_null(mkdtemp(directory));
    snprintf(path, sizeof path, "%s/socket", directory);
    snprintf(file, sizeof file, "%s/flash", directory);
    snprintf(flash, sizeof flash,
             "-oext_path=%s:2m,ext_page_size=2,ext_item_size=96,ext_item_age=0,ext_recache_rate=2",
             file);
    bool has_flash = seed % 5 < 2;
    char *const words[] = {"-m2",
                           "-s",
                           path,
                           "-o",
                           modes[seed % ARRAY_LENGTH(modes)],
                           "-o",
                           arenas[seed % ARRAY_LENGTH(arenas)],
                           flash};

    struct settings settings;
    struct failure failure;
    struct manual_clock clock;
    struct service service;
    assert_true(
        settings_parse(&settings, words, ARRAY_LENGTH(words) - !has_flash, file_read, &failure));
    manual_clock_init(&clock, 0);
    settings.cache.clock = &clock.clock;
    settings.cache.memory_limit += has_flash ? MIB : 0; /* for its buffers */
    settings.flash.page_size = 128 * KIB;
    settings.net.workers = MAX(CLIENTS, (unsigned)sysconf(_SC_NPROCESSORS_ONLN) + 1);
    if (!service_open(&service, &settings, &failure) || !service_listen(&service, &failure) ||
        !flash_tier_open(&service.server.flash, &settings, service.server.cache, &failure) ||
        !service_start(&service, &failure))
        fail_msg("%s", failure.text);

    clients_run(records, (struct client){.seed = seed, .socket_path = path, .clock = &clock});

    service_stop(&service);
    const char *complaint = cache_check(service.server.cache);
    if (complaint)
        fail_msg("%s", complaint);
    static struct cache_stats stats;
    cache_stats(service.server.cache, &stats);
#define X(name) activity->name += stats.total.name;
    ACTIVITIES(X)
#undef X
    assert_int_equal(stats.total.miss_from_extstore, 0);
    segments_dropped += stats.flash.page_evictions;
    service_close(&service);
    assert_true(!has_flash || unlink(file) == 0);
    settings_free(&settings);
    assert_int_equal(rmdir(directory), 0);
}

static bool race_is_linearizable(unsigned seed, struct cache_counters *activity, FILE *report)
{
    static struct operation operations[CLIENTS][OPERATIONS];
    struct record records[CLIENTS];
    for (unsigned i = 0; i < CLIENTS; i++)
        records[i] = (struct record){operations[i], OPERATIONS};
    record_race(seed, records, activity);
    return is_linearizable(records, KEYS, report);
}

static bool has_every_activity(const struct cache_counters *activity)
{
#define X(name) activity->name > 0 &&
    return ACTIVITIES(X) planted_copies_discarded > 0 && segments_dropped > 0;
#undef X
}

static void every_history_is_linearizable(void **state)
{
    (void)state;
    const char *seconds = getenv("SOAK_SECONDS");
    int64_t end_ns = clock_steady_ns() + strtol(seconds ? seconds : "0", NULL, 10) * 1000000000;
    struct cache_counters activity = {0};
    unsigned races = 0;
    do
        assert_true(race_is_linearizable(races++, &activity, stderr));
    while (clock_steady_ns() < end_ns || (!has_every_activity(&activity) && races < RACES_MAX));

    print_message("%u operations in %u races\n", races * CLIENTS * OPERATIONS, races);
#define X(name) print_message("  %s: %" PRIu64 "\n", #name, activity.name);
    ACTIVITIES(X)
#undef X
    print_message("  copies discarded: %" PRIu64 "\n", planted_copies_discarded);
    print_message("  segments dropped: %" PRIu64 "\n", segments_dropped);
    assert_true(has_every_activity(&activity));
}

static void assert_some_history_is_refused(void)
{
    for (unsigned seed = 0; race_is_linearizable(seed, &(struct cache_counters){0}, NULL); seed++)
        assert_true(seed < RACES_MAX);
}

static void a_race_planted_in_incr_is_caught(void **state)
{
    (void)state;
    incr_drops_the_lock = true;
    assert_some_history_is_refused();
    incr_drops_the_lock = false;
}

static void a_read_that_skips_its_version_check_is_caught(void **state)
{
    (void)state;
    planted_read_bug = READ_SKIPS_VERSION_CHECK;
    assert_some_history_is_refused();
    planted_read_bug = READ_IS_SOUND;
}

int main(void)
{
    planted_pause_every = 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_history_is_linearizable),
        cmocka_unit_test(a_race_planted_in_incr_is_caught),
        cmocka_unit_test(a_read_that_skips_its_version_check_is_caught),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
