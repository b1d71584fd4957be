/* The flash log's counters, each declared once, and snapshots of them. */
#pragma once

#include <stdbool.h>

#include "base/counter.h"

/* memcached has these names too, after "extstore_". Its page is a segment, its object a record. */
#define FLASH_STANDARD_COUNTERS(X)                                  \
    X(compact_lost, "Live records that compaction failed to keep")  \
    X(compact_rescues, "Records that compaction rewrote")           \
    X(page_allocs, "Segments opened for writing")                   \
    X(page_evictions, "Segments dropped with live records in them") \
    X(page_reclaims, "Segments freed for any reason")               \
    X(objects_evicted, "Live records in dropped segments")          \
    X(objects_read, "Records read, and reads for compaction")       \
    X(objects_written, "Records appended or rewritten")             \
    X(bytes_evicted, "Bytes of live records in dropped segments")   \
    X(bytes_written, "Bytes of records appended or rewritten")      \
    X(bytes_read, "Bytes of records read, and bytes read for compaction")

#define FLASH_OWN_COUNTERS(X)                                   \
    X(reads_damaged, "Records that failed their checksum")      \
    X(read_errors, "Reads that the disk failed")                \
    X(write_errors, "Attempts at a write that the disk failed") \
    X(disk_bytes_written, "Bytes that the disk took, padding included")

#define FLASH_COUNTERS(X) FLASH_STANDARD_COUNTERS(X) FLASH_OWN_COUNTERS(X)

/* One writer's part of them. */
struct flash_tally {
#define X(name, help) counter name;
    FLASH_COUNTERS(X)
#undef X
};

struct flash_stats {
#define X(name, help) uint64_t name;
    FLASH_COUNTERS(X)
#undef X
    uint64_t pages_free;
    uint64_t pages_used;
    uint64_t objects_used; /* live records */
    uint64_t bytes_used;
    uint64_t bytes_fragmented; /* the rest of the used segments */
    uint64_t limit_maxbytes;
    uint64_t io_queue; /* reads that wait for a thread, or for room in a ring */

    /* Places that are no longer live and not yet released: stubs to leave out of the item count. */
    uint64_t orphans;
    bool is_failing;
    bool has_direct_io; /* on every file */
    bool has_io_uring;  /* for every reader */
};

struct flash_segment_stats {
    uint32_t generation; /* 0 if it is free */
    uint32_t live_bytes;
};
