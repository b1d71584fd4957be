/* The declarations of stats: every counter of every layer is reported, under its own name. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "server/stats/stats.h"

#include <cmocka.h>

struct search {
    struct stat_sink sink;
    const char *name;
    uint64_t number;
    bool found;
};

static void compare(struct stat_sink *sink, const struct stat_row *row)
{
    struct search *search = (struct search *)sink;
    search->found |= row->kind == STAT_COUNTER && row->number == search->number &&
                     strcmp(row->name, search->name) == 0;
}

static void assert_reported(struct readings *now, uint64_t *count, const char *name)
{
    struct search search = {{compare}, name, 1234567, false};
    *count = search.number;
    now->cache.classes[1].counters = now->cache.total;
    stats_general(&search.sink, now);
    stats_hearth(&search.sink, now);
    stats_items(&search.sink, now, &now->cache.classes[1]);
    *count = 0;
    if (!search.found)
        fail_msg("no stat reports %s: add it to src/server/stats/hearth.c", name);
}

static void every_counter_is_reported(void **state)
{
    (void)state;
    static struct readings now;
    now.settings = settings_default();
    now.settings.net.idle_timeout = 1;
    now.settings.flash.files = "file:1g";
    now.settings.net.tls = (struct net_tls_config){.enabled = true, .session_cache = true};

#define X(name, help) assert_reported(&now, &now.cache.total.name, #name);
    CACHE_COUNTERS(X)
#undef X
#define X(name, help) assert_reported(&now, &now.net.counters.name, #name);
    NET_COUNTERS(X)
#undef X
#define X(name, help) assert_reported(&now, &now.protocol.name, #name);
    PROTOCOL_COUNTERS(X)
#undef X
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_counter_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
