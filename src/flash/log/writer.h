/*
 * The write buffers, and the thread that puts them on the disk in order.
 *
 *     a ring   | free | being written | submitted | submitted | taken | free |
 *                     ^ written                               ^ submitted
 *
 * A buffer can be read from when it is taken until it has been written. A write that fails is tried
 * again; if it goes on failing, its segment is dropped, and the next is given a chance.
 */
#pragma once

#include "flash/disk/disk.h"
#include "flash/log/segments.h"

struct writer {
    /* Constant. */
    struct disk *disk;
    struct segments *segments;
    char *memory;
    uint32_t buffer_size;
    unsigned buffer_count;
    unsigned retry_ms;
    pthread_t thread;
    bool is_started;

    struct flash_tally tally; /* the thread's */

    pthread_mutex_t lock; /* guards what follows; nothing is acquired while it is held */
    pthread_cond_t has_work;
    pthread_cond_t has_room;
    struct extent *extents;             /* where each buffer goes */
    uint64_t taken, submitted, written; /* buffers so far */
    _Atomic bool is_failing;            /* may be read without it */
    bool is_stopping;
};

/* False, with errno set, on failure. It must be destroyed in either case. */
bool writer_init(struct writer *writer, struct disk *disk, struct segments *segments,
                 const struct flash_config *config);
bool writer_start(struct writer *writer);
/* Stops first if need be, and forgets what has not been written. */
void writer_destroy(struct writer *writer);

static inline bool writer_is_failing(const struct writer *writer)
{
    return load_relaxed(&writer->is_failing);
}

/* ---- For the appender ---- */

/* Waits until so many buffers are free. Returns OK, BUSY or FAILING. */
enum flash_status writer_await(struct writer *writer, unsigned count, unsigned patience_ms);
/* Takes one that is free, for whole blocks of the log. Submit it before taking the next. */
char *writer_take(struct writer *writer, struct extent extent);
/* Its first `length` bytes, and zeros to the end of their block. */
void writer_submit(struct writer *writer, uint32_t length);
/* Waits until all that was submitted has been written or given up. */
void writer_drain(struct writer *writer);

/*
 * For any thread: copies whatever of `extent` is in buffers to its place in `out`. That is always
 * its end. Returns the length of the rest, which is on the disk.
 */
uint32_t writer_copy_buffered(struct writer *writer, struct extent extent, char *out);
