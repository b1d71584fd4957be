/*
 * libhearth: Hearth's cache engine, inside your own process.
 *
 * Any number of threads may use a cache at once. A key is 1 to HEARTH_KEY_MAX bytes and a value is
 * any bytes; both are copied, so no pointer is kept after a call returns.
 *
 * Each structure is passed with its size, which is how it can gain fields at its end without
 * breaking programs built earlier. Zero a structure before filling it in, as an initialiser does.
 */
#ifndef HEARTH_HEARTH_H
#define HEARTH_HEARTH_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HEARTH_KEY_MAX 250

struct hearth;

/* Later releases may add more. Treat one that you do not know as a failure. */
enum hearth_status {
    HEARTH_OK = 0,
    HEARTH_NOT_FOUND = 1,
    HEARTH_BUFFER_TOO_SMALL = 2,
    HEARTH_ITEM_TOO_LARGE = 3,
    HEARTH_NO_MEMORY = 4,
    HEARTH_INVALID = 5 /* an argument is out of range, or NULL; nothing was changed */
};

/* A phrase in English. Never NULL. */
const char *hearth_status_text(enum hearth_status status);

/* A field that is 0 takes its default. */
struct hearth_options {
    /* Bytes for items and their index, from 1 MiB to 256 GiB. The default is 64 MiB. */
    size_t memory_limit;
    /*
     * Bytes in the largest item, with its key and overhead: from 1 KiB to 1 GiB, and at most half
     * of memory_limit. The default is 1 MiB, or that half if it is less.
     */
    size_t item_size_max;
};

/* Starts two background threads. `options` may be NULL. On failure, *cache is NULL. */
enum hearth_status hearth_open(struct hearth **cache, const struct hearth_options *options,
                               size_t options_size);

/* No other call on the cache may be in progress, or follow. Does nothing to NULL. */
void hearth_close(struct hearth *cache);

/*
 * Stores an item, evicting others if need be. It expires after `ttl_seconds`, or never if that is
 * 0. After HEARTH_ITEM_TOO_LARGE or HEARTH_NO_MEMORY the key is absent, so nothing stale is read.
 */
enum hearth_status hearth_set(struct hearth *cache, const void *key, size_t key_length,
                              const void *value, size_t value_length, uint32_t ttl_seconds);

/*
 * Copies a value into `buffer`, and its length into *value_length, which is 0 if there is none.
 * With HEARTH_BUFFER_TOO_SMALL only the length is written.
 */
enum hearth_status hearth_get(struct hearth *cache, const void *key, size_t key_length,
                              void *buffer, size_t capacity, size_t *value_length);

enum hearth_status hearth_delete(struct hearth *cache, const void *key, size_t key_length);

/* The arguments and the results of one hearth_get(). */
struct hearth_lookup {
    const void *key;
    size_t key_length;
    void *buffer;
    size_t capacity;

    size_t value_length;
    enum hearth_status status;
    uint32_t reserved; /* must be 0 */
};

/*
 * Does `count` lookups, overlapping their waits for memory. Each is atomic; the batch is not.
 * Returns HEARTH_OK if each has been given its own status. Otherwise none was made.
 */
enum hearth_status hearth_get_batch(struct hearth *cache, struct hearth_lookup *lookups,
                                    size_t count, size_t lookup_size);

struct hearth_stats {
    uint64_t memory_limit;
    uint64_t items; /* an expired item counts until it is freed */
    uint64_t bytes; /* in those items, with keys and overhead */

    /* Since the cache was opened. */
    uint64_t hits;
    uint64_t misses;
    uint64_t stores;
    uint64_t evictions;
};

enum hearth_status hearth_get_stats(struct hearth *cache, struct hearth_stats *stats,
                                    size_t stats_size);

#ifdef __cplusplus
}
#endif

#endif
