/* Many threads on one small cache, with eviction, expiry, page moves and index growth all active.
 */
#include <fcntl.h>
#include <pthread.h>
#include <setjmp.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/compiler.h"
#include "cache/admin.h"
#include "cache/hold.h"
#include "cache/stats.h"
#include "planted/read.h"

#include <cmocka.h>

#define THREADS 4
#define BATCHES 1500
#define BATCH 16
#define KEYS 30000
#define HOT_KEYS 50
#define VALUE_MAX (40 * KIB)

struct client {
    struct cache *cache;
    struct cache_worker *worker;
    struct manual_clock *clock;
    uint64_t random;
    struct cache_hold loan; /* kept across batches, as a slow reader would */
    char loan_fill;
    unsigned wrong_values, refusals, unlocked_reads;
    char buffer[MIB];
};

static uint64_t below(struct client *client, uint64_t bound)
{
    client->random = client->random * 6364136223846793005U + 1442695040888963407U;
    return (client->random >> 33) % bound;
}

/* Every byte of a key's value is the same, and depends on the key. */
static void verify(struct client *client, const char *value, size_t length, char fill)
{
    if (length > 0 && (value[0] != fill || memcmp(value, value + 1, length - 1) != 0))
        client->wrong_values++;
}

static void finish_loan(struct client *client)
{
    size_t length = client->loan.remaining;
    cache_hold_read(client->worker, &client->loan, client->buffer, length);
    verify(client, client->buffer, length, client->loan_fill);
    cache_hold_release(client->worker, &client->loan);
}

static void get(struct client *client, const struct cache_key *key, char fill)
{
    struct cache_view view;
    if (below(client, 8) == 0)
        finish_loan(client);
    unsigned access = below(client, 2) ? CACHE_READ : CACHE_READ | CACHE_NO_CHANGE;
    if (!cache_get(client->worker, key, access, &view))
        return;
    if (view.value)
        verify(client, view.value, view.value_length, fill);
    if (!view.lock) {
        client->unlocked_reads++;
        return;
    }
    if (!client->loan.ref) {
        cache_view_lend(client->worker, &view, &client->loan);
        client->loan_fill = fill;
    }
    if (below(client, 16) == 0)
        cache_view_set_expiry(client->worker, &view, cache_expiry_of(client->worker, 9));
    cache_view_end(&view);
    if (below(client, 2) == 0)
        cache_hold_park(client->worker, &client->loan);
}

static void store(struct client *client, const struct cache_key *key, char fill, unsigned phase)
{
    static const size_t typical[] = {40, 600, 150, 3000};
    size_t length = below(client, below(client, 200) == 0 ? VALUE_MAX : typical[phase % 4]);
    memset(client->buffer, fill, length);
    struct cache_store request = {
        .mode = below(client, 4) > 0 ? CACHE_SET : (enum cache_store_mode)below(client, 5),
        .value = {client->buffer, length},
        .client_flags = (uint32_t)below(client, 2),
        .expiry = cache_expiry_of(client->worker, (int64_t)below(client, 6)),
    };
    client->refusals += cache_store(client->worker, key, &request, NULL) == CACHE_NO_MEMORY;
}

static void operate(struct client *client, unsigned phase)
{
    char name[16];
    unsigned number = (unsigned)below(client, below(client, 2) ? KEYS : HOT_KEYS);
    struct slice text = {name, (size_t)snprintf(name, sizeof name, "key:%u", number)};
    struct cache_key key = cache_key_of(client->worker, text);
    char fill = (char)('a' + number % 26);
    uint64_t choice = below(client, 100);
    cache_prefetch(client->worker, &(struct cache_key *){&key}, 1);
    if (choice < 45)
        for (unsigned reads = number < HOT_KEYS ? 6 : 1; reads > 0; reads--)
            get(client, &key, fill);
    else if (choice < 95)
        store(client, &key, fill, phase);
    else
        cache_delete(client->worker, &key, &(struct cache_delete){.empty_value = choice == 99});
}

static void disturb(struct client *client)
{
    struct cache_stats stats;
    struct cache_tuning tuning = cache_tuning(client->cache);
    switch (below(client, 400)) {
    case 0:
        cache_set_memory_limit(client->cache, (3 + below(client, 3)) * MIB);
        break;
    case 1:
        tuning.lru_mode = (enum cache_lru_mode)below(client, 3);
        tuning.temp_lru = below(client, 2);
        cache_tune(client->cache, &tuning);
        break;
    case 2:
        cache_stats(client->cache, &stats);
        break;
    case 3:
        if (cache_charge(client->worker, 256 * KIB))
            cache_refund(client->cache, 256 * KIB);
        break;
    case 4:
        cache_request_crawl(client->cache, UINT64_MAX);
        break;
    case 5:
        cache_batch_begin(client->worker);
        if (below(client, 8) == 0)
            cache_flush(client->worker, CACHE_NOW);
        else
            cache_reassign(client->worker, -1, 0);
        cache_batch_end(client->worker);
        break;
    default:
        manual_clock_advance(client->clock, 2);
    }
}

static void *run_client(void *argument)
{
    struct client *client = argument;
    for (unsigned batch = 0; batch < BATCHES; batch++) {
        cache_batch_begin(client->worker);
        for (unsigned i = 0; i < BATCH; i++)
            operate(client, batch * 8 / BATCHES);
        cache_batch_end(client->worker);
        disturb(client);
    }
    finish_loan(client);
    return NULL;
}

/* The clients alone may never have enough items at once to make it grow. */
static void grow_the_index(struct cache *cache)
{
    static struct cache_stats stats;
    struct cache_worker *worker = cache_worker_open(cache, NULL);
    const struct cache_store request = {.value = SLICE(""), .expiry = CACHE_NEVER};
    for (uint64_t number = 0; stats.total.index_rebuilds == 0; cache_stats(cache, &stats)) {
        cache_batch_begin(worker);
        for (unsigned i = 0; i < 100; i++, number++) {
            struct slice name = {(const char *)&number, sizeof number};
            struct cache_key key = cache_key_of(worker, name);
            assert_int_equal(cache_store(worker, &key, &request, NULL), CACHE_OK);
        }
        cache_batch_end(worker);
    }
    cache_worker_close(worker);
}

static void threads_never_see_a_wrong_value_or_a_refusal(void **state)
{
    struct manual_clock clock;
    manual_clock_init(&clock, 0);
    struct cache_config config = cache_config_default();
    config.memory_limit = 4 * MIB;
    config.memory_reach = 8 * MIB;
    config.arenas = *(const unsigned *)*state;
    config.clock = &clock.clock;
    config.track_sizes = true;
    config.tuning.temporary_ttl = 1;
    config.tuning.temp_lru_pct = 5;
    struct cache *cache = cache_open(&config);
    assert_non_null(cache);
    assert_true(cache_start(cache));

    static struct client clients[THREADS];
    pthread_t threads[THREADS];
    for (unsigned i = 0; i < THREADS; i++) {
        memset(&clients[i], 0, offsetof(struct client, buffer));
        clients[i].cache = cache;
        clients[i].worker = cache_worker_open(cache, NULL);
        clients[i].clock = &clock;
        clients[i].random = i + 1;
        assert_int_equal(pthread_create(&threads[i], NULL, run_client, &clients[i]), 0);
    }
    grow_the_index(cache);
    for (unsigned i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    for (unsigned i = 0; i < THREADS; i++) {
        assert_int_equal(clients[i].wrong_values, 0);
        assert_int_equal(clients[i].refusals, 0);
        assert_true(clients[i].unlocked_reads > 0);
    }

    cache_pause(cache);
    const char *complaint = cache_check(cache);
    if (complaint)
        fail_msg("%s", complaint);
    static struct cache_stats stats;
    cache_stats(cache, &stats);
    assert_true(stats.total.evicted > 0 && stats.total.slab_reassign_rescues > 0);
    assert_int_equal(stats.parked_bytes, 0);
    cache_close(cache);
}

/* Runs this program again, with the bug, and expects the sanitizer to stop it. */
static void tsan_catches_a_read_of_the_item_itself_without_its_lock(void **state)
{
    (void)state;
    if (!WITH_TSAN || planted_read_bug != READ_IS_SOUND)
        skip();
    char *const words[] = {"test_engine_stress", "planted", NULL};
    char *const environment[] = {"TSAN_OPTIONS=halt_on_error=1 exitcode=66 symbolize=0", NULL};
    posix_spawn_file_actions_t silence;
    posix_spawn_file_actions_init(&silence);
    posix_spawn_file_actions_addopen(&silence, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&silence, STDERR_FILENO, STDOUT_FILENO);
    pid_t child;
    int status = 0;
    assert_int_equal(posix_spawn(&child, "/proc/self/exe", &silence, NULL, words, environment), 0);
    posix_spawn_file_actions_destroy(&silence);
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFEXITED(status));
    assert_int_equal(WEXITSTATUS(status), 66);
}

int main(int argc, char **argv)
{
    planted_pause_every = 256;
    if (argc > 1 && strcmp(argv[1], "planted") == 0)
        planted_read_bug = READ_SHOWS_ITEM_UNLOCKED;

    /* With three, two of the threads share one. */
    static unsigned one_arena = 1, three_arenas = 3;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(threads_never_see_a_wrong_value_or_a_refusal, &one_arena),
        cmocka_unit_test_prestate(threads_never_see_a_wrong_value_or_a_refusal, &three_arenas),
        cmocka_unit_test(tsan_catches_a_read_of_the_item_itself_without_its_lock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
