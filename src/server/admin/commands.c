/* The table of admin commands, and the dispatch of a call to one of them. */
#include "server/admin/commands.h"

#define ANY HOST_WORDS_MAX
#define NOREPLY true
#define REPLIES false

/* The longest name that matches is the command. */
/* clang-format off */
const struct command command_table[] = {
    {"stats", "", run_stats, 0, 0, REPLIES,
     "Counters and gauges, by memcached's names."},
    {"stats settings", "", run_stats_settings, 0, ANY, REPLIES,
     "The settings in force."},
    {"stats items", "", run_stats_items, 0, ANY, REPLIES,
     "The queues of each class that holds items."},
    {"stats slabs", "", run_stats_slabs, 0, ANY, REPLIES,
     "The memory of each class that has pages."},
    {"stats conns", "", run_stats_conns, 0, ANY, REPLIES,
     "Every listener and client."},
    {"stats sizes", "", run_stats_sizes, 0, ANY, REPLIES,
     "How many items there are of each size, in steps of 32 bytes. Needs -o track_sizes."},
    {"stats extstore", "", run_stats_extstore, 0, ANY, REPLIES,
     "The generation and the live bytes of each segment of the flash file."},
    {"stats hearth", "", run_stats_hearth, 0, ANY, REPLIES,
     "What memcached has no name for, and Hearth's own version."},
    {"stats hotkeys", "", run_stats_hotkeys, 0, ANY, REPLIES,
     "The keys that lately drew the most requests, and the most bytes. -X leaves their names out."},
    {"stats latency", "", run_stats_latency, 0, ANY, REPLIES,
     "Percentiles of the time taken to serve a batch of requests."},
    {"stats mrc", "", run_stats_mrc, 0, ANY, REPLIES,
     "The estimated hit ratio with a quarter, half, twice and four times the memory."},
    {"stats detail", "on|off|dump", run_stats_detail, 0, ANY, REPLIES,
     "Starts or stops counting requests by key prefix (see -D), or lists the counts. -X refuses dump."},
    {"stats reset", "", run_stats_reset, 0, ANY, REPLIES,
     "Sets the counters to 0, and forgets the prefixes, hot keys and latencies."},

    {"stats cachedump", "CLASS LIMIT", run_cachedump, 0, ANY, REPLIES,
     "Lists a class's keys from every queue; all of them if LIMIT is 0. -X refuses it."},
    {"lru_crawler metadump", "CLASSES|all|hash", run_metadump, 1, 1, REPLIES,
     "Lists keys with their expiry, last use, CAS, class, size and flags. -X refuses it."},
    {"lru_crawler mgdump", "CLASSES|all|hash", run_mgdump, 1, 1, REPLIES,
     "Lists keys as mg commands. -X refuses it."},
    {"delete_prefix", "PREFIX [noreply]", run_delete_prefix, 1, ANY, REPLIES,
     "Deletes every item whose key starts with PREFIX, and says how many. -F refuses it."},

    {"lru mode", "adaptive|segmented|flat", run_lru_mode, 1, ANY, NOREPLY,
     "Changes the eviction policy."},
    {"lru tune", "HOT_PCT WARM_PCT HOT_FACTOR WARM_FACTOR", run_lru_tune, 4, ANY, NOREPLY,
     "Sets the limits of HOT and WARM. If no mode was ever chosen, it also selects segmented."},
    {"lru temp_ttl", "SECONDS", run_lru_temp_ttl, 1, ANY, NOREPLY,
     "Sets temporary_ttl. A negative number turns TEMP off."},
    {"lru_crawler enable", "", run_crawler_enable, 0, 0, REPLIES,
     "Starts the crawler."},
    {"lru_crawler disable", "", run_crawler_disable, 0, 0, REPLIES,
     "Stops the crawler. Until it is enabled, crawl, metadump and mgdump are refused."},
    {"lru_crawler sleep", "MICROSECONDS", run_crawler_sleep, 1, 1, REPLIES,
     "Sets lru_crawler_sleep."},
    {"lru_crawler tocrawl", "COUNT", run_crawler_tocrawl, 1, 1, REPLIES,
     "Sets lru_crawler_tocrawl."},
    {"lru_crawler crawl", "CLASSES|all", run_crawl, 1, 1, REPLIES,
     "Has the crawler look for expired items in these classes now."},

    {"slabs reassign", "SOURCE DESTINATION", run_slabs_reassign, 2, 2, REPLIES,
     "Moves one page between classes. Source -1 is any class; destination 0 is the free pool."},
    {"slabs automove", "0|1|2", run_slabs_automove, 1, ANY, NOREPLY,
     "Sets slab_automove."},
    {"slabs automove ratio", "RATIO", run_slabs_automove_ratio, 1, ANY, NOREPLY,
     "Sets slab_automove_ratio, which has no effect."},
    {"slabs automove freeratio", "RATIO", run_slabs_automove_freeratio, 1, ANY, NOREPLY,
     "Sets slab_automove_freeratio, which has no effect."},
    {"slabs automove window", "SECONDS", run_slabs_automove_window, 1, ANY, NOREPLY,
     "Sets slab_automove_window, which has no effect."},
    {"cache_memlimit", "MEGABYTES", run_cache_memlimit, 1, 2, NOREPLY,
     "Changes -m, to at least 8. Memory above a lower limit goes back to the system."},
    {"extstore", "WORD VALUE", run_extstore, 0, ANY, NOREPLY,
     "Sets ext_item_size, ext_item_age or ext_recache_rate, named without ext_. memcached's other words "
     "are accepted, and have no effect."},
    {"extstore free_memchunks", "CLASS COUNT", run_extstore_free_memchunks, 2, ANY, NOREPLY,
     "Has no effect."},

    {"watch", "[TOPIC]...", run_watch, 0, ANY, NOREPLY,
     "Turns the connection into a live log. -W refuses it, and -X leaves its keys out."},
    {"refresh_certs", "", run_refresh_certs, 0, ANY, NOREPLY,
     "Loads the TLS certificates again, for new connections. On failure the old ones stay."},
    {"shutdown", "[graceful]", run_shutdown, 0, ANY, REPLIES,
     "Stops the server, as SIGTERM does. Needs -A."},
};
/* clang-format on */

const size_t command_count = ARRAY_LENGTH(command_table);

/* Returns how many words the name has, if the call starts with them; otherwise 0. */
static size_t match_name(const struct host_call *call, const char *name)
{
    size_t count = 0;
    for (struct slice rest = slice_of(name); rest.length > 0; count++) {
        if (count == call->word_count || !slice_equal(call->words[count], word_split(&rest, ' ')))
            return 0;
    }
    return count;
}

enum host_outcome admin_run(struct server *server, struct host_call *call)
{
    const struct command *command = NULL;
    size_t name_words = 0;
    for (size_t i = 0; i < command_count; i++) {
        size_t matched = match_name(call, command_table[i].name);
        if (matched > name_words) {
            command = &command_table[i];
            name_words = matched;
        }
    }
    if (!command)
        return HOST_UNKNOWN;

    struct admin_request request = {server, call, call->words + name_words,
                                    call->word_count - name_words};
    /* To memcached, a subcommand with the wrong number of words is just an unknown one. */
    if (request.argument_count < command->min_arguments)
        return name_words == 1 ? refuse(&request, BAD_FORMAT) : HOST_UNKNOWN;
    if (request.argument_count > command->max_arguments)
        return HOST_UNKNOWN;
    if (command->noreply)
        answer_take_noreply(call);
    return command->run(&request);
}
