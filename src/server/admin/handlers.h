/* The functions that the command table names, and the replies that they share. */
#pragma once

#include "protocol/answer.h"
#include "server/core/server.h"
#include "server/util/words.h"

/* One step of a command: see struct host_call. */
struct admin_request {
    struct server *server;
    struct host_call *call;
    const struct slice *arguments; /* the words after the command's name, with any "noreply" */
    size_t argument_count;
};

typedef enum host_outcome command_handler(const struct admin_request *request);

/* reports.c */
command_handler run_stats;
command_handler run_stats_settings;
command_handler run_stats_hearth;
command_handler run_stats_items;
command_handler run_stats_slabs;
command_handler run_stats_conns;
command_handler run_stats_sizes;
command_handler run_stats_detail;
command_handler run_stats_reset;

/* samples.c */
command_handler run_stats_hotkeys;
command_handler run_stats_latency;
command_handler run_stats_mrc;

/* walks.c */
command_handler run_cachedump;
command_handler run_metadump;
command_handler run_mgdump;
command_handler run_crawl;
command_handler run_delete_prefix;

/* tuning.c */
command_handler run_lru_mode;
command_handler run_lru_tune;
command_handler run_lru_temp_ttl;
command_handler run_crawler_enable;
command_handler run_crawler_disable;
command_handler run_crawler_sleep;
command_handler run_crawler_tocrawl;
command_handler run_slabs_automove;
command_handler run_slabs_automove_ratio;
command_handler run_slabs_automove_freeratio;
command_handler run_slabs_automove_window;

/* extstore.c */
command_handler run_extstore;
command_handler run_extstore_free_memchunks;
command_handler run_stats_extstore;

/* control.c */
command_handler run_slabs_reassign;
command_handler run_cache_memlimit;
command_handler run_watch;
command_handler run_refresh_certs;
command_handler run_shutdown;

/* Clients match the wording of errors, so each is memcached's. */
#define BAD_FORMAT "CLIENT_ERROR bad command line format"
#define OUT_OF_MEMORY "SERVER_ERROR out of memory"

static inline enum host_outcome succeed(const struct admin_request *request)
{
    answer_done(request->call, "OK");
    return HOST_DONE;
}

static inline enum host_outcome refuse(const struct admin_request *request, const char *line)
{
    answer_error(request->call, "%s", line);
    return HOST_DONE;
}

static inline bool integer_argument(const struct admin_request *request, size_t index, int64_t min,
                                    int64_t max, int64_t *number)
{
    return word_to_integer(request->arguments[index], min, max, number);
}
