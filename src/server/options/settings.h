/* Everything that the command line decides. table.c says which option sets which field. */
#pragma once

#include "cache/config.h"
#include "net/config.h"

/* HOT and WARM together must leave COLD a fifth of each class. */
#define HOT_AND_WARM_PCT_MAX 80
#define AGE_FACTOR_MAX 1000000
#define CRAWLER_SLEEP_US_MAX 1000000

enum hash_algorithm {
    HASH_JENKINS,
    HASH_MURMUR3,
    HASH_XXH3,
};

/* Each string is NULL or belongs to the settings. */
struct settings {
    struct cache_config cache;
    struct net_config net;

    /* Instead of serving */
    bool show_help;
    bool show_version;
    bool show_license;
    bool check;

    /* The process */
    bool daemon;
    bool core_dumps;
    bool lock_memory;
    bool drop_privileges;
    bool relaxed_privileges;
    unsigned verbosity;
    const char *user;
    const char *pid_file;
    const char *memory_file;
    bool no_save;
    const char *http_address;

    /* What clients may do */
    bool sasl;
    const char *auth_file;
    bool shutdown_enabled;
    bool flush_enabled;
    bool dump_enabled;
    bool watch_enabled;

    unsigned requests_per_turn; /* 0 for no limit: a turn ends with a send, which is costly */
    bool slab_reassign;
    unsigned slab_automove;
    size_t watcher_buffer_size;
    char prefix_delimiter;

    /* The flash tier. What can change while it runs is in the cache's tuning. */
    struct {
        const char *files; /* see flash_files.h; NULL for no tier */
        size_t page_size;
        unsigned threads;
    } flash;

    /* The node to copy from */
    struct {
        const char *from;
        const char *auth_file;
        const char *ca_cert;
        const char *tls_name;
    } warm;

    /* Which options were given, where that bears on the default of another */
    bool prefix_delimiter_given;
    bool tcp_port_given;
    bool protocol_given;
    bool lru_mode_given;
    bool lru_limits_given;

    /* Checked and reported, for mechanisms that Hearth does not have */
    struct {
        bool large_pages;
        bool chunked_items;
        bool inline_ascii_response;
        enum hash_algorithm hash_algorithm;
        unsigned tail_repair_time;
        unsigned automove_window;
        double automove_ratio;
        double automove_free_ratio;
        size_t slab_chunk_max;
        size_t worker_buffer_size;
        size_t response_memory_limit;
        struct {
            size_t buffer_size;
            unsigned io_depth;
            unsigned low_ttl;
            unsigned compact_under;
            unsigned drop_under;
            unsigned max_sleep;
            double max_frag;
            bool drop_unread;
        } flash;
    } inert;

    char warnings[1024]; /* a line for each word that was ignored, or not taken as written */
};

struct settings settings_default(void);

/* Whether pages move between classes by themselves, which two options decide. */
static inline bool settings_automove(const struct settings *settings)
{
    return settings->slab_reassign && settings->slab_automove > 0;
}

/* Whoever sets the limits of the segmented LRU, and chooses no mode, means to use them. */
static inline void settings_prefer_segmented(const struct settings *settings,
                                             struct cache_tuning *tuning)
{
    if (!settings->lru_mode_given && tuning->lru_mode == CACHE_LRU_ADAPTIVE)
        tuning->lru_mode = CACHE_LRU_SEGMENTED;
}
