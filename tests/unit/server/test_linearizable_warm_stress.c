/*
 * Clients race on a server while it copies every one of their keys from another. In the history,
 * the source's items were set before any client began. The model may forget an item but never gets
 * it back, so a copy that lands after a client has changed or missed its key has no valid order.
 */
#include <arpa/inet.h>
#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include "cache/admin.h"
#include "cache/index/exclusions.h"
#include "linearizable/client.h"
#include "server/options/parse.h"
#include "server/service.h"
#include "server/util/file.h"

#include <cmocka.h>

#define OPERATIONS 800 /* by each client in a race */
#define RACES_MIN 6
#define RACES_MAX 50

/* ---- A planted bug: the linker sends the engine's calls of exclusions_cover() here ---- */

static bool record_is_ignored;

__typeof__(exclusions_cover) __real_exclusions_cover, __wrap_exclusions_cover;

bool __wrap_exclusions_cover(const struct exclusions *exclusions, const struct index *index,
                             const struct cache_key *key)
{
    return !record_is_ignored && __real_exclusions_cover(exclusions, index, key);
}

/* ---- Races ---- */

struct node {
    struct settings settings;
    struct service service;
};

static void start_node(struct node *node, char *const *words, size_t count,
                       const struct clock *clock)
{
    struct failure failure;
    assert_true(settings_parse(&node->settings, words, count, file_read, &failure));
    node->settings.cache.clock = clock;
    if (!service_open(&node->service, &node->settings, &failure) ||
        !service_listen(&node->service, &failure) || !service_start(&node->service, &failure))
        fail_msg("%s", failure.text);
}

static void stop_node(struct node *node)
{
    service_stop(&node->service);
    const char *complaint = cache_check(node->service.server.cache);
    if (complaint)
        fail_msg("%s", complaint);
    service_close(&node->service);
    settings_free(&node->settings);
}

/* While the socket is open, a server can listen on its port and nothing else is given it. */
static int reserve_port(char *text, size_t capacity)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int holder = socket(AF_INET, SOCK_STREAM, 0);
    if (holder < 0 || setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) ||
        bind(holder, (struct sockaddr *)&address, sizeof address) ||
        getsockname(holder, (struct sockaddr *)&address, &(socklen_t){sizeof address}))
        abort();
    snprintf(text, capacity, "127.0.0.1:%u", ntohs(address.sin_port));
    return holder;
}

/* Stores every key, and describes that in `sets`. */
static void fill(struct cache *cache, struct operation *sets)
{
    struct cache_worker *worker = cache_worker_open(cache, NULL);
    for (unsigned number = 0; number < KEYS; number++) {
        char name[16], value[32];
        snprintf(name, sizeof name, "k%u", number);
        snprintf(value, sizeof value, "the old value of %u", number);
        struct cache_key key = cache_key_of(worker, slice_of(name));
        struct cache_store store = {
            .value = slice_of(value), .client_flags = number, .expiry = CACHE_NEVER};
        cache_batch_begin(worker);
        assert_int_equal(cache_store(worker, &key, &store, NULL), CACHE_OK);
        cache_batch_end(worker);
        sets[number] = (struct operation){
            .command = SET, .key = number, .value = digest_of(store.value), .flags = number};
    }
    cache_worker_close(worker);
}

static void await_first_copy(const struct warm *warm)
{
    while (warm_progress(warm).state == WARM_COPYING && warm_progress(warm).copied_items == 0)
        sched_yield();
}

/* Sets `overlapped` if the copy both stored items and was refused some. */
static bool race_is_linearizable(unsigned seed, bool *overlapped, FILE *report)
{
    static struct operation operations[CLIENTS][KEYS + OPERATIONS];
    static struct node source, warming;
    char directory[] = "/tmp/hearth-XXXXXX", path[64], address[32];
    assert_non_null(mkdtemp(directory));
    snprintf(path, sizeof path, "%s/socket", directory);
    int holder = reserve_port(address, sizeof address);
    struct manual_clock clock;
    manual_clock_init(&clock, 0);

    char *const old[] = {"-m8", "-t1", "-l", address};
    start_node(&source, old, ARRAY_LENGTH(old), &clock.clock);
    fill(source.service.server.cache, operations[0]);
    char *const new[] = {seed % 2 ? "-m2" : "-m16", "-t8", "-s", path, "--warm-from", address};
    start_node(&warming, new, ARRAY_LENGTH(new), &clock.clock);

    /* Busy clients could be done before the keys are listed, so most races wait for that. */
    if (seed % 3 > 0)
        await_first_copy(warming.service.server.warm);

    struct record records[CLIENTS];
    for (unsigned i = 0; i < CLIENTS; i++)
        records[i] = (struct record){operations[i] + KEYS, OPERATIONS};
    clients_run(records, (struct client){.seed = seed, .socket_path = path, .clock = &clock});
    records[0] = (struct record){operations[0], KEYS + OPERATIONS};

    struct warm_progress progress = warm_progress(warming.service.server.warm);
    assert_int_not_equal(progress.state, WARM_FAILED);
    *overlapped |= progress.copied_items > 0 && progress.skipped_items > 0;
    stop_node(&warming);
    stop_node(&source);
    close(holder);
    assert_int_equal(rmdir(directory), 0);
    return is_linearizable(records, KEYS, report);
}

static void a_warming_server_is_linearizable(void **state)
{
    (void)state;
    bool overlapped = false;
    for (unsigned seed = 0; seed < RACES_MIN || !overlapped; seed++) {
        assert_true(seed < RACES_MAX);
        assert_true(race_is_linearizable(seed, &overlapped, stderr));
    }
}

static void a_copy_that_ignores_the_record_is_caught(void **state)
{
    (void)state;
    record_is_ignored = true;
    for (unsigned seed = 0; race_is_linearizable(seed, &(bool){false}, NULL); seed++)
        assert_true(seed < RACES_MAX);
    record_is_ignored = false;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_warming_server_is_linearizable),
        cmocka_unit_test(a_copy_that_ignores_the_record_is_caught),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
