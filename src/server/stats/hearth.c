/* `stats hearth`: what Hearth can report and memcached has no name for. */
#include "server/options/table.h"
#include "server/stats/flash.h"
#include "server/stats/rows.h"

static void list_warming(struct stat_sink *sink, const struct warm_progress *warm)
{
    static const char *const states[] = {[WARM_OFF] = "off",
                                         [WARM_COPYING] = "copying",
                                         [WARM_DONE] = "done",
                                         [WARM_FAILED] = "failed"};
    list_text(sink, "warm_state", states[warm->state],
              "The copy that --warm-from asks for: off, copying, done or failed");
    list_text(sink, "warm_id", warm->id ? warm->id : "none",
              "A random word, by which a server finds that it is its own source");
#define X(name, help) list_gauge(sink, "warm_" #name, warm->name, help);
    WARM_COUNTS(X)
#undef X
}

void stats_hearth(struct stat_sink *sink, const struct readings *now)
{
    const struct cache_stats *cache = &now->cache;
    const struct option_spec *mode = option_named(SLICE("lru_mode"));
    list_text(sink, "hearth_version", HEARTH_VERSION, "Hearth's own version");
    list_text(sink, "lru_mode", mode->type->report(mode, &now->settings).text,
              "The eviction policy in force");

    list_gauge(sink, "resident_bytes", now->resident_bytes,
               "Bytes of the process that are in memory");
    list_gauge(sink, "arenas", cache->arenas, "Sets of queues that take new items");
    list_gauge(sink, "page_size", cache->page_size, "Bytes in a page");
    list_gauge(sink, "used_pages", cache->used_pages, "Pages that belong to a class");
    list_gauge(sink, "free_pages", cache->free_pages, "Resident pages in no class");
    list_gauge(sink, "index_bytes", cache->index_bytes, "Bytes in the index");
    list_gauge(sink, "history_bytes", cache->history_bytes, "Bytes in the history of evicted keys");
    list_gauge(
        sink, "charged_bytes", cache->charged_bytes,
        "Bytes of clients' buffers, flash's buffers and warming's records, which count against -m");
    list_gauge(sink, "parked_bytes", cache->parked_bytes,
               "Bytes in large values that wait for a client to send or read them");

    LIST_COUNTER(sink, &cache->total, cmd_cas);
    LIST_COUNTER(sink, &cache->total, history_hits);
    LIST_COUNTER(sink, &cache->total, index_rebuilds);
    LIST_COUNTER(sink, &cache->total, queue_locks);
    LIST_COUNTER(sink, &cache->total, slabs_locks);
#define X(name, help) LIST_COUNTER(sink, &now->net.counters, name);
    NET_OWN_COUNTERS(X)
#undef X

    stats_flash_own(sink, now);
    list_warming(sink, &now->warm);
    list_counter(sink, "detail_overflows", now->prefix_overflows,
                 "Requests whose prefix stats detail had no room for");
    list_gauge(sink, "log_lines_dropped", now->log_lines_dropped,
               "Lines of the log lost since start-up because stderr was slow");
}
