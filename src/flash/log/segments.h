/*
 * The table of segments: which are free, how old the others are, and how much of each is live.
 *
 *     free -> open -> sealed -> free, when its last record is released or when it is dropped
 *
 * A segment's first block holds no records, since in each file's first segment it is the label.
 * A function that is given an extent of a generation that has ended does nothing, or says so.
 */
#pragma once

#include <pthread.h>

#include "base/list.h"
#include "flash/config.h"
#include "flash/log/extent.h"
#include "flash/stats.h"

struct segment {
    _Atomic uint32_t generation; /* 0 while free; changes under both locks */
    _Atomic uint32_t read_bytes; /* a hint, which counts a record each time */

    /* Guards what follows. The atomic fields may be read without it. */
    pthread_mutex_t lock;
    _Atomic uint32_t on_disk; /* bytes that are no longer in write buffers */
    _Atomic uint32_t live_bytes;
    _Atomic uint32_t live_records;
    uint32_t length; /* of its records, live or not, and the gaps between them */
    bool is_sealed;  /* changes under both locks */
    bool is_condemned;

    struct list_node node; /* in `free` or `used`, under the table's lock */
};

struct segments {
    struct segment *all;
    uint32_t count;
    uint32_t size;
    _Atomic uint64_t orphans;

    pthread_mutex_t lock; /* guards what follows, and comes before a segment's */
    struct list free;
    struct list used;            /* the oldest first */
    _Atomic uint32_t free_count; /* may be read without it */
    uint32_t last_generation;
    struct flash_tally tally;
};

/* A used segment at one moment. */
struct segment_view {
    struct extent records; /* of generation 0 if there is no such segment */
    uint32_t live_bytes;
    uint32_t read_bytes;
    bool is_sealed;
};

/* False if memory is short. They must be destroyed in either case. */
bool segments_init(struct segments *segments, uint32_t count, uint32_t size);
void segments_destroy(struct segments *segments);

/* What one segment can hold. */
static inline uint32_t segments_capacity(const struct segments *segments)
{
    return segments->size - (uint32_t)FLASH_BLOCK;
}

static inline uint32_t segments_free_count(const struct segments *segments)
{
    return load_relaxed(&segments->free_count);
}

/* ---- A segment's life ---- */

/* Returns all its room. There must be a free one. */
struct extent segments_open(struct segments *segments);
void segments_seal(struct segments *segments, struct extent within);
/* Says that it is about to be dropped, so that nothing more is retained in it. */
void segments_condemn(struct segments *segments, struct extent within);
/* Frees it, with whatever is live in it. */
void segments_drop(struct segments *segments, struct extent within);

/* Of the sealed ones. */
void segments_survey(struct segments *segments, struct segment_view *oldest,
                     struct segment_view *emptiest);

/* ---- Records ---- */

bool segments_is_live(const struct segments *segments, struct extent extent);
/* Counts a record that has been appended. */
bool segments_add(struct segments *segments, struct extent record);
void segments_release(struct segments *segments, struct extent record);
/* Also false for an extent that cannot be a record's. */
bool segments_retain(struct segments *segments, struct extent record);

void segments_note_read(struct segments *segments, struct extent record);
void segments_note_on_disk(struct segments *segments, struct extent extent);
bool segments_is_on_disk(const struct segments *segments, struct extent extent);

/* ---- Restarts ---- */

/* Describes the used ones, oldest first, in at most `count` views. Returns how many. */
uint32_t segments_list(struct segments *segments, struct segment_view *views,
                       uint32_t *last_generation);
/* Makes a free one the newest in use, with nothing live. False if the view is impossible. */
bool segments_restore(struct segments *segments, const struct segment_view *view);
void segments_restore_generation(struct segments *segments, uint32_t last_generation);
/* Frees the sealed ones in which nothing has been retained. */
void segments_free_dead(struct segments *segments);

/* ---- Statistics ---- */

/* Fills in the gauges that are about segments and records. */
void segments_measure(const struct segments *segments, struct flash_stats *stats);
struct flash_segment_stats segments_describe(const struct segments *segments, uint32_t index);
