/* `stats settings`: the option table's rows, then those that memcached words in a way of its own.
 */
#include "server/options/table.h"
#include "server/stats/rows.h"

/* memcached's defaults for -n and -R, which tools expect where Hearth's is "not given". */
#define MEMCACHED_CHUNK_MIN 48
#define MEMCACHED_REQUESTS_PER_TURN 20

static void list_yes_or_no(struct stat_sink *sink, const char *name, bool value, const char *help)
{
    list_text(sink, name, value ? "yes" : "no", help);
}

static void list_options(struct stat_sink *sink, const struct readings *now)
{
    struct settings settings = now->settings;
    settings.cache.growth_factor = now->cache.growth_factor;
    if (settings.cache.chunk_min == 0)
        settings.cache.chunk_min = MEMCACHED_CHUNK_MIN;
    if (settings.requests_per_turn == 0)
        settings.requests_per_turn = MEMCACHED_REQUESTS_PER_TURN;

    FOR_EACH_OPTION(option) {
        if (option->setting)
            list_text(sink, option->setting, option->type->report(option, &settings).text, NULL);
    }
}

void stats_settings(struct stat_sink *sink, const struct readings *now)
{
    const struct settings *settings = &now->settings;
    const struct cache_tuning *tuning = &settings->cache.tuning;
    list_options(sink, now);

    list_gauge(sink, "oldest", (uint64_t)MAX(now->cache.flush_seconds, 0),
               "When the last flush takes effect, in seconds since start-up");
    list_text(sink, "evictions", settings->cache.evict ? "on" : "off", "Off with -M");
    list_gauge(sink, "num_threads_per_udp", settings->net.workers, "Workers that serve UDP");
    list_yes_or_no(sink, "detail_enabled", now->counting_prefixes, "Whether stats detail is on");
    list_text(sink, "binding_protocol",
              settings->net.protocol == NET_PROTOCOL_NEGOTIATING ? "auto-negotiate"
              : settings->net.protocol == NET_PROTOCOL_ASCII     ? "ascii"
                                                                 : "binary",
              "The protocol set by -B, -Y or -S");
    list_yes_or_no(sink, "lru_segmented", tuning->lru_mode != CACHE_LRU_FLAT,
                   "Yes unless lru_mode is flat");
    list_text(sink, "ext_max_frag", option_format("%.2f", settings->inert.flash.max_frag).text,
              "The option's value");
    list_text(sink, "slab_automove_freeratio",
              option_format("%.3f", settings->inert.automove_free_ratio).text,
              "The option's value");
    list_yes_or_no(sink, "temp_lru", tuning->temp_lru, "Whether TEMP is in use");
    list_yes_or_no(sink, "inline_ascii_response", false, "Always no");
    list_gauge(sink, "ssl_keyformat", settings->net.tls.key_format, "The option's number");
    list_gauge(sink, "ssl_verify_mode", settings->net.tls.verify_mode, "The option's number");
    list_gauge(sink, "client_flags_size", sizeof(uint32_t), "Bytes in an item's flags");
}
