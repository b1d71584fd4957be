/* The flash tier's stats. Where memcached has a name, a page is a segment and an object a record.
 */
#include "server/stats/flash.h"

#include "server/options/option.h"
#include "server/stats/rows.h"

void stats_flash_reads(struct stat_sink *sink, const struct readings *now)
{
    if (!now->settings.flash.files)
        return;
    LIST_COUNTER(sink, &now->net.counters, get_extstore);
    LIST_COUNTER(sink, &now->net.counters, get_aborted_extstore);
    LIST_COUNTER(sink, &now->cache.total, get_oom_extstore);
    LIST_COUNTER(sink, &now->cache.total, recache_from_extstore);
    LIST_COUNTER(sink, &now->cache.total, miss_from_extstore);
    LIST_COUNTER(sink, &now->cache.total, badcrc_from_extstore);
}

static const struct {
#define X(name, help) const char *name;
    FLASH_COUNTERS(X)
#undef X
} flash_help = {
#define X(name, help) help,
    FLASH_COUNTERS(X)
#undef X
};

#define LIST_EXTSTORE(name) list_counter(sink, "extstore_" #name, log->name, flash_help.name)

void stats_flash_log(struct stat_sink *sink, const struct readings *now)
{
    const struct flash_stats *log = &now->cache.flash;
    if (!now->settings.flash.files)
        return;
    list_text(
        sink, "extstore_memory_pressure", option_format("%.2f", 100 * now->key_pressure).text,
        "Stubs and small items, in percent of their share of memory. At 100 they are evicted");
    LIST_EXTSTORE(compact_lost);
    LIST_EXTSTORE(compact_rescues);
    list_counter(sink, "extstore_compact_resc_cold", 0, STAT_ALWAYS_ZERO);
    list_counter(sink, "extstore_compact_resc_old", 0, STAT_ALWAYS_ZERO);
    list_counter(sink, "extstore_compact_skipped", 0, STAT_ALWAYS_ZERO);
    LIST_EXTSTORE(page_allocs);
    LIST_EXTSTORE(page_evictions);
    LIST_EXTSTORE(page_reclaims);
    list_gauge(sink, "extstore_pages_free", log->pages_free, "Segments that are free");
    list_gauge(sink, "extstore_pages_used", log->pages_used, "Segments in use");
    LIST_EXTSTORE(objects_evicted);
    LIST_EXTSTORE(objects_read);
    LIST_EXTSTORE(objects_written);
    list_gauge(sink, "extstore_objects_used", log->objects_used, "Values on flash");
    LIST_EXTSTORE(bytes_evicted);
    LIST_EXTSTORE(bytes_written);
    LIST_EXTSTORE(bytes_read);
    list_gauge(sink, "extstore_bytes_used", log->bytes_used, "Bytes of live records");
    list_gauge(sink, "extstore_bytes_fragmented", log->bytes_fragmented,
               "The other bytes of the segments in use");
    list_gauge(sink, "extstore_limit_maxbytes", log->limit_maxbytes, "Bytes in all the segments");
    list_gauge(sink, "extstore_io_queue", log->io_queue, "Reads that the disk has yet to be given");
}

void stats_flash_own(struct stat_sink *sink, const struct readings *now)
{
    const struct flash_stats *log = &now->cache.flash;
    if (!now->settings.flash.files)
        return;
    LIST_COUNTER(sink, &now->net.counters, flash_waits);
#define X(name, help) list_counter(sink, "flash_" #name, log->name, flash_help.name);
    FLASH_OWN_COUNTERS(X)
#undef X
    list_gauge(sink, "flash_failing", log->is_failing, "1 while the disk fails every write");
    list_gauge(sink, "flash_direct_io", log->has_direct_io, "1 if the page cache is bypassed");
    list_gauge(sink, "flash_io_uring", log->has_io_uring, "1 if reads go through io_uring");
}
