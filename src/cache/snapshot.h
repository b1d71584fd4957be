/*
 * A cache as a stream of bytes, for a warm restart. See docs/design/restart-format.md.
 *
 * Items are written most valuable first, so a restore simply keeps what fits. Saving and restoring
 * each need the cache to themselves: no other thread at work, nothing held, no batch open.
 * Values on flash stay there: the snapshot has their places, and the state of the log.
 */
#pragma once

#include <sys/types.h>

#include "base/problem.h"
#include "cache/cache.h"

/* A sink has write(), and a source has read(). */
struct snapshot_stream {
    bool (*write)(void *context, struct slice bytes);
    /* Returns how many bytes it gave: 0 at the end, -1 on failure. */
    ssize_t (*read)(void *context, char *out, size_t capacity);
    void *context;
    /* Its bytes take memory, so the cache gives back its own early, and takes it late. */
    bool in_memory;
    /* Where two processes agree on this, their steady clocks agree too. 0 if it is unknown. */
    uint64_t boot_id;
};

enum snapshot_status {
    SNAPSHOT_OK,
    SNAPSHOT_STREAM_FAILED,
    SNAPSHOT_FOREIGN,
    SNAPSHOT_NEWER,
    SNAPSHOT_TRUNCATED,
    SNAPSHOT_DAMAGED,
};

/* Kept up to date during a call, so that the stream's functions can show progress. */
struct snapshot_tally {
    uint64_t items;      /* saved, checked or restored */
    uint64_t bytes;      /* of their records */
    uint64_t expired;    /* left out, since their TTL or a pending flush came due */
    uint64_t left_out;   /* for want of memory, or as larger than the size limit */
    uint64_t lost;       /* whose values were on flash, and cannot be had from there */
    struct problem loss; /* why, if that holds for all of them; else empty */
    /* The clock went back, so whatever could have come due meanwhile is taken to have. */
    bool downtime_unknown;
};

/* Moves every live item to the sink. The cache is left empty, or on failure with the rest. */
enum snapshot_status snapshot_save(struct cache_worker *worker, const struct snapshot_stream *sink,
                                   struct snapshot_tally *tally);

/* Reads a snapshot to its end, and says whether it is sound. */
enum snapshot_status snapshot_check(const struct snapshot_stream *source,
                                    struct snapshot_tally *tally);

/*
 * Fills a cache that has just been opened, or on failure leaves it empty. `expected` only sizes the
 * index ahead of need: it is snapshot_check()'s tally, or zeroed.
 */
enum snapshot_status snapshot_restore(struct cache_worker *worker,
                                      const struct snapshot_stream *source,
                                      const struct snapshot_tally *expected,
                                      struct snapshot_tally *tally);
