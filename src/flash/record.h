/* Records, as the log's owner sees them. */
#pragma once

#include <stdint.h>
#include <sys/uio.h>

#include "base/slice.h"

#define FLASH_KEY_MAX 255
/* For a stub whose CAS has changed since its record was written. Its place still tells them apart.
 */
#define FLASH_ANY_CAS 0

/* Where a record is. The bytes mean the same on any machine, and are equal only for one record. */
struct flash_place {
    unsigned char bytes[12];
};

static inline bool flash_place_equal(struct flash_place a, struct flash_place b)
{
    return memcmp(a.bytes, b.bytes, sizeof a.bytes) == 0;
}

/* A place, for people. */
struct flash_address {
    uint32_t segment;
    uint32_t offset;
};

struct flash_record {
    struct slice key; /* 1 to FLASH_KEY_MAX bytes */
    uint64_t cas;
    const struct iovec *value;
    size_t span_count;
};

enum flash_status {
    FLASH_OK,
    FLASH_BUSY,      /* the disk is behind: try again */
    FLASH_FULL,      /* sweep, and try again */
    FLASH_TOO_LARGE, /* for a segment, or above 256 MiB */
    FLASH_FAILING,   /* the disk gives errors: do without it, and try again with another record */
};

/* What a sweep has room for. */
enum flash_keep {
    FLASH_KEEP_ALL,  /* the segment is mostly dead */
    FLASH_KEEP_READ, /* it is the oldest: keep what has been read since it was written */
    FLASH_KEEP_NONE, /* it is the oldest, and the sweep finds no entries */
};

/* A record that a sweep has found. */
struct flash_entry {
    struct slice key;
    uint64_t cas;
    struct flash_place place;
};
