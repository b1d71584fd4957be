/*
 * Memory for a busy loop's reads from flash, used again and again, and in huge pages if it can be.
 *
 * Mapping memory afresh would cost more than the read that fills it. And a read into small pages
 * reaches the disk as a list of them, of which a virtual disk's queue holds few.
 *
 * It counts as one buffer, which grows and shrinks a huge page at a time. Only its loop uses it.
 */
#pragma once

#include "base/region.h"
#include "net/memory/buffer.h"

/* What is taken is a whole number of these. */
#define READ_AREA_UNIT (16 * KIB)
#define READ_AREA_MAX (8 * MIB)

struct read_area {
    struct buffer_pool *pool;
    struct region region;
    size_t limit;
    bool is_taken[READ_AREA_MAX / READ_AREA_UNIT];

    /* Since the last review. */
    size_t turnover; /* bytes asked for */
    size_t reach;    /* the furthest end of what was taken */
};

/* Cannot fail: an area that the system refuses has no room. `limit` may be 0. */
void read_area_open(struct read_area *area, struct buffer_pool *pool, size_t limit);
void read_area_close(struct read_area *area);

/* NULL if it has no room, and may not grow or has too little use to. */
char *read_area_take(struct read_area *area, size_t size);
/* False if the memory is not the area's. */
bool read_area_return(struct read_area *area, const char *memory, size_t size);

/* Gives back all that it can. */
void read_area_trim(struct read_area *area);
/* Gives back what it has not needed since the last review. Call about once a second. */
void read_area_review(struct read_area *area);

static inline size_t read_area_size(const struct read_area *area)
{
    return area->region.size;
}

/* Whether buffers can grow by so much without evicting. If not, room is being made. */
bool read_memory_is_free(const struct buffer_pool *pool, size_t size);
