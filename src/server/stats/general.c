/* Plain `stats`: memcached's names and no others, in its order and under its conditions. */
#include <limits.h>

#include "server/stats/flash.h"
#include "server/stats/rows.h"

static void list_process(struct stat_sink *sink, const struct readings *now)
{
    list_gauge(sink, "pid", now->pid, "The process id");
    list_gauge(sink, "uptime", now->uptime_seconds, "Seconds since start-up");
    list_gauge(sink, "time", now->unix_time, "The Unix time");
    list_text(sink, "version", PROTOCOL_VERSION, "The release of memcached that Hearth matches");
    list_zero(sink, "libevent");
    list_gauge(sink, "pointer_size", sizeof(void *) * CHAR_BIT, "Bits in a pointer");
    list_cpu_time(sink, "rusage_user", now->user_microseconds, "CPU seconds in the server's code");
    list_cpu_time(sink, "rusage_system", now->system_microseconds, "CPU seconds in the kernel");
}

static void list_connections(struct stat_sink *sink, const struct readings *now)
{
    const struct net_stats *net = &now->net;
    list_gauge(sink, "max_connections", now->settings.net.max_connections, "The limit set by -c");
    list_gauge(sink, "curr_connections", net->connections, "Clients connected");
    LIST_COUNTER(sink, &net->counters, total_connections);
    if (now->settings.net.maxconns_fast)
        LIST_COUNTER(sink, &net->counters, rejected_connections);
    list_gauge(sink, "connection_structures", net->connections + net->listeners,
               "Clients connected, and listening sockets");
    LIST_COUNTER(sink, &net->counters, response_obj_oom);
    list_zero(sink, "response_obj_count");
    list_zero(sink, "response_obj_bytes");
    list_gauge(sink, "read_buf_count", net->buffers,
               "Buffers that hold a client's partial request or unsent replies");
    list_gauge(sink, "read_buf_bytes", net->buffer_bytes, "Bytes in those buffers");
    list_zero(sink, "read_buf_bytes_free");
    LIST_COUNTER(sink, &net->counters, read_buf_oom);
    list_gauge(sink, "reserved_fds", net_reserved_descriptors(&now->settings.net),
               "Descriptors set aside for other uses than clients");
}

static void list_commands(struct stat_sink *sink, const struct readings *now)
{
    const struct cache_counters *total = &now->cache.total;
    list_counter(sink, "cmd_get", cache_get_hits(total) + total->get_misses, "Keys asked for");
    list_counter(sink, "cmd_set", cache_stores(total), "Storage commands");
    LIST_COUNTER(sink, total, cmd_flush);
    list_counter(sink, "cmd_touch", total->touch_hits + total->touch_misses, "Keys touched");
    LIST_COUNTER(sink, &now->protocol, cmd_meta);
    list_counter(sink, "get_hits", cache_get_hits(total), "Reads that found an item");
    LIST_COUNTER(sink, total, get_misses);
    LIST_COUNTER(sink, total, get_expired);
    LIST_COUNTER(sink, total, get_flushed);
    stats_flash_reads(sink, now);
    LIST_COUNTER(sink, total, delete_misses);
    LIST_COUNTER(sink, total, delete_hits);
    LIST_COUNTER(sink, total, incr_misses);
    LIST_COUNTER(sink, total, incr_hits);
    LIST_COUNTER(sink, total, decr_misses);
    LIST_COUNTER(sink, total, decr_hits);
    LIST_COUNTER(sink, total, cas_misses);
    LIST_COUNTER(sink, total, cas_hits);
    LIST_COUNTER(sink, total, cas_badval);
    LIST_COUNTER(sink, total, touch_hits);
    LIST_COUNTER(sink, total, touch_misses);
    LIST_COUNTER(sink, total, store_too_large);
    LIST_COUNTER(sink, total, store_no_memory);
    LIST_COUNTER(sink, &now->protocol, auth_cmds);
    LIST_COUNTER(sink, &now->protocol, auth_errors);
}

static void list_traffic(struct stat_sink *sink, const struct readings *now)
{
    const struct net_counters *net = &now->net.counters;
    if (now->settings.net.idle_timeout > 0)
        LIST_COUNTER(sink, net, idle_kicks);
    LIST_COUNTER(sink, net, bytes_read);
    LIST_COUNTER(sink, net, bytes_written);
    list_gauge(sink, "limit_maxbytes", now->cache.memory_limit, "The memory limit, in bytes");
    list_gauge(sink, "accepting_conns", now->net.accepting, "1 unless accepting is paused");
    LIST_COUNTER(sink, net, listen_disabled_num);
    LIST_COUNTER(sink, net, time_in_listen_disabled_us);
    list_gauge(sink, "threads", now->settings.net.workers, "Worker threads");
    LIST_COUNTER(sink, net, conn_yields);
}

static void list_background_work(struct stat_sink *sink, const struct readings *now)
{
    const struct cache_stats *cache = &now->cache;
    const struct cache_counters *total = &cache->total;
    list_gauge(sink, "hash_power_level", cache->index_power,
               "The index has room for about 2 to this power items");
    list_gauge(sink, "hash_bytes", cache->index_bytes, "Bytes in the index");
    list_gauge(sink, "hash_is_expanding", cache->index_growing, "1 while the index grows");
    if (now->settings.slab_reassign) {
        LIST_COUNTER(sink, total, slab_reassign_rescues);
        LIST_COUNTER(sink, total, slab_reassign_chunk_rescues);
        LIST_COUNTER(sink, total, slab_reassign_inline_reclaim);
        LIST_COUNTER(sink, total, slab_reassign_busy_items);
        list_zero(sink, "slab_reassign_busy_deletes");
        LIST_COUNTER(sink, total, slab_reassign_busy_nomem);
        list_text(sink, "slab_reassign_last_busy_status", "none", "Always none");
        list_gauge(sink, "slab_reassign_running", cache->moving_pages, "1 while a page is emptied");
        LIST_COUNTER(sink, total, slabs_moved);
    }
    if (now->settings.cache.tuning.crawler) {
        list_gauge(sink, "lru_crawler_running", cache->crawling, "1 during a crawl");
        LIST_COUNTER(sink, total, lru_crawler_starts);
    }
    if (now->settings.cache.maintainer)
        LIST_COUNTER(sink, total, lru_maintainer_juggles);
}

static void list_services(struct stat_sink *sink, const struct readings *now)
{
    const struct net_counters *net = &now->net.counters;
    const struct net_tls_config *tls = &now->settings.net.tls;
    LIST_COUNTER(sink, net, malloc_fails);
    list_zero(sink, "log_worker_dropped");
    list_counter(sink, "log_worker_written", now->watch.written, "Lines written for watchers");
    list_counter(sink, "log_watcher_skipped", now->watch.skipped,
                 "Lines that slow watchers missed");
    list_counter(sink, "log_watcher_sent", now->watch.sent, "Lines sent to watchers");
    list_gauge(sink, "log_watchers", now->watch.watchers, "Watchers connected");
    stats_flash_log(sink, now);
    if (tls->enabled) {
        if (tls->session_cache)
            LIST_COUNTER(sink, net, ssl_new_sessions);
        LIST_COUNTER(sink, net, ssl_handshake_errors);
        list_gauge(sink, "time_since_server_cert_refresh",
                   now->net.seconds_since_certificate_refresh,
                   "Seconds since the certificates were loaded");
    }
    LIST_COUNTER(sink, net, unexpected_napi_ids);
    LIST_COUNTER(sink, net, round_robin_fallback);
}

static void list_items(struct stat_sink *sink, const struct readings *now)
{
    const struct cache_counters *total = &now->cache.total;
    bool maintainer = now->settings.cache.maintainer;
    list_gauge(sink, "bytes", now->cache.bytes, "Bytes in items, with keys and overhead");
    list_gauge(sink, "curr_items", now->cache.items, "Items held");
    LIST_COUNTER(sink, total, total_items);
    list_gauge(sink, "slab_global_page_pool", now->cache.free_pages, "Resident pages in no class");
    LIST_COUNTER(sink, total, expired_unfetched);
    LIST_COUNTER(sink, total, evicted_unfetched);
    if (maintainer)
        LIST_COUNTER(sink, total, evicted_active);
    list_counter(sink, "evictions", total->evicted, counter_help.evicted);
    LIST_COUNTER(sink, total, reclaimed);
    LIST_COUNTER(sink, total, crawler_reclaimed);
    LIST_COUNTER(sink, total, crawler_items_checked);
    LIST_COUNTER(sink, total, lrutail_reflocked);
    if (maintainer) {
        LIST_COUNTER(sink, total, moves_to_cold);
        LIST_COUNTER(sink, total, moves_to_warm);
        LIST_COUNTER(sink, total, moves_within_lru);
        LIST_COUNTER(sink, total, direct_reclaims);
        LIST_COUNTER(sink, total, lru_bumps_dropped);
    }
}

void stats_general(struct stat_sink *sink, const struct readings *now)
{
    list_process(sink, now);
    list_connections(sink, now);
    list_commands(sink, now);
    list_traffic(sink, now);
    list_background_work(sink, now);
    list_services(sink, now);
    list_items(sink, now);
}

void stats_socket(struct stat_sink *sink, const struct net_socket_info *socket)
{
    list_text(sink, "addr", socket->address, "The client's address, or a listener's own");
    if (socket->listen_address[0] != '\0')
        list_text(sink, "listen_addr", socket->listen_address, "Where the client connected to");
    list_text(sink, "state", socket->state, "What it is doing, by memcached's name for that");
    list_gauge(sink, "secs_since_last_cmd", socket->idle_seconds, "Seconds since its last request");
}
