/*
 * The admin commands, which the other targets leave to a mock. A real server with no threads gets
 * each act of a script on a new connection. Afterwards it must be sound, and able to store.
 *
 *     | seed for the packet boundaries | script ...
 */
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "cache/hold.h"
#include "fuzz/leaks.h"
#include "fuzz/peer.h"
#include "fuzz/script.h"
#include "fuzz/targets.h"
#include "server/options/parse.h"
#include "server/service.h"
#include "server/util/file.h"

#define ACTS_MAX 8

static void open_service(struct service *service, struct settings *settings,
                         const struct clock *clock)
{
    static char path[64];
    snprintf(path, sizeof path, "/tmp/hearth-fuzz-%d", getpid());
    char *const words[] = {"-m9", "-t1", "-f1.25", "-otrack_sizes,watcher_logbuf_size=4",
                           "-s",  path};
    struct failure failure;
    bool parsed = settings_parse(settings, words, ARRAY_LENGTH(words), file_read, &failure);
    assert(parsed);
    settings->cache.clock = clock;
    settings->cache.hash_seed = 1;
    settings->cache.memory_reach = 16 * MIB;

    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0); /* clearing huge pages would take most of the time */
    bool opened = service_open(service, settings, &failure) && service_listen(service, &failure);
    assert(opened);
}

/* Returns the replies. `watcher` is NULL unless the client became one. */
static struct bytes visit(struct server *server, struct slice act, uint64_t seed, void **watcher)
{
    struct peer peer = {.context = server->contexts.all[0], .rough = true, .seed = seed};
    peer_open(&peer, SESSION_NEGOTIATING, false);
    peer_send(&peer, act);
    *watcher = peer.session.watcher;
    peer_close(&peer);
    return peer.received;
}

static void dismiss(struct server *server, void *watcher)
{
    char lines[4 * KIB];
    for (size_t length; (length = watcher_read(server->watch, watcher, lines, sizeof lines)) > 0;)
        assert(length <= sizeof lines);
    watcher_close(server->watch, watcher);
    server_choose_events(server);
}

static void check_health(struct server *server)
{
    void *watcher;
    struct bytes reply = visit(server, SLICE("ms k 1\r\nv\r\nmg k v\r\n"), 0, &watcher);
    assert(slice_equal(bytes_slice(&reply), SLICE("HD\r\nVA 1\r\nv\r\n")));
    bytes_free(&reply);
    assert(!cache_check(server->cache) && cache_parked_bytes(server->cache) == 0);
    require_no_leaked_reference(server->cache);
}

void fuzz_admin(struct slice input)
{
    if (input.length == 0)
        return;
    uint64_t seed = (unsigned char)*slice_take(&input, 1).data;
    struct manual_clock clock;
    struct settings settings;
    struct service service;
    struct server *server = &service.server;
    manual_clock_init(&clock, 0);
    open_service(&service, &settings, &clock.clock);

    void *watchers[ACTS_MAX] = {0};
    struct bytes act = {0};
    for (unsigned acts = 0; acts < ACTS_MAX && input.length > 0; acts++) {
        script_take_act(&input, &act);
        struct bytes reply = visit(server, bytes_slice(&act), seed, &watchers[acts]);
        bytes_free(&reply);
        manual_clock_advance(&clock, 1500);
        cache_step_maintainer(server->contexts.all[0]->worker);
        cache_step_crawler(server->contexts.all[0]->worker);
    }
    bytes_free(&act);
    for (unsigned i = 0; i < ACTS_MAX; i++) {
        if (watchers[i])
            dismiss(server, watchers[i]);
    }

    check_health(server);
    service_close(&service);
    settings_free(&settings);
}
