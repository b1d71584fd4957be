/* The watchers' rings: order, loss that is accounted for, and independence of topics. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include "server/observe/watch.h"

#include <cmocka.h>

#define FETCHERS (1U << WATCH_FETCHERS)
#define EVICTIONS (1U << WATCH_EVICTIONS)

/* Returns the next read as a string, valid until the next call. */
static char *read_some(struct watch *watch, struct watcher *watcher)
{
    static char text[KIB + 1];
    text[watcher_read(watch, watcher, text, KIB)] = '\0';
    return text;
}

static void a_watcher_sees_its_topics_in_order_from_when_it_began(void **state)
{
    (void)state;
    struct watch *watch = watch_open(KIB);
    struct watcher *early = watcher_open(watch, FETCHERS);
    watch_publish(watch, WATCH_FETCHERS, "before");
    struct watcher *late = watcher_open(watch, FETCHERS | EVICTIONS);
    watch_publish(watch, WATCH_EVICTIONS, "first");
    watch_publish(watch, WATCH_MUTATIONS, "unwatched");
    watch_publish(watch, WATCH_FETCHERS, "second");

    const char *text = read_some(watch, late);
    assert_true(!strstr(text, "before") && !strstr(text, "unwatched"));
    assert_non_null(strstr(text, " gid=2 first\nts="));
    assert_non_null(strstr(text, " gid=4 second\n"));
    assert_string_equal(read_some(watch, late), "");

    watcher_close(watch, late);
    assert_true(watch_wants(watch, WATCH_FETCHERS) && !watch_wants(watch, WATCH_EVICTIONS));
    watcher_close(watch, early);
    assert_false(watch_wants(watch, WATCH_FETCHERS));
    watch_close(watch);
}

static void a_flood_of_one_topic_costs_another_nothing(void **state)
{
    (void)state;
    struct watch *watch = watch_open(KIB);
    struct watcher *watcher = watcher_open(watch, FETCHERS | EVICTIONS);
    watch_publish(watch, WATCH_EVICTIONS, "rare");
    for (int i = 0; i < 1000; i++)
        watch_publish(watch, WATCH_FETCHERS, "common");
    assert_non_null(strstr(read_some(watch, watcher), " gid=1 rare\n"));
    watcher_close(watch, watcher);
    watch_close(watch);
}

static void every_line_is_delivered_whole_or_counted_as_skipped(void **state)
{
    (void)state;
    struct watch *watch = watch_open(3 * KIB + 1);
    struct watcher *watcher = watcher_open(watch, FETCHERS);
    unsigned seed = 1;
    unsigned long published = 0;
    unsigned long accounted = 0;
    while (published < 20000) {
        for (int burst = rand_r(&seed) % 12; burst > 0; burst--)
            watch_publish(watch, WATCH_FETCHERS, "%*s#%lu", rand_r(&seed) % 900, "", published++);
        char *rest = read_some(watch, watcher);
        for (char *line; *(line = strsep(&rest, "\n")) != '\0';) {
            assert_non_null(rest);
            if (strncmp(line, "skipped=", 8) == 0)
                accounted += strtoul(line + 8, NULL, 10);
            else
                assert_int_equal(strtoul(strchr(line, '#') + 1, NULL, 10), accounted++);
        }
    }
    struct watch_stats stats = watch_stats(watch);
    assert_int_equal(stats.written, published);
    assert_int_equal(stats.sent + stats.skipped, accounted);
    assert_true(stats.sent > 1000 && stats.skipped > 1000);
    watcher_close(watch, watcher);
    watch_close(watch);
}

static void a_line_that_is_too_long_is_cut(void **state)
{
    (void)state;
    struct watch *watch = watch_open(KIB);
    struct watcher *watcher = watcher_open(watch, FETCHERS);
    watch_publish(watch, WATCH_FETCHERS, "%5000d", 1);
    const char *text = read_some(watch, watcher);
    assert_int_equal(strlen(text), WATCH_LINE_MAX);
    assert_int_equal(text[WATCH_LINE_MAX - 1], '\n');
    watcher_close(watch, watcher);
    watch_close(watch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_watcher_sees_its_topics_in_order_from_when_it_began),
        cmocka_unit_test(a_flood_of_one_topic_costs_another_nothing),
        cmocka_unit_test(every_line_is_delivered_whole_or_counted_as_skipped),
        cmocka_unit_test(a_line_that_is_too_long_is_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
