/* A loop's dealings with the flash tier: its reads, their memory, and who waits for room. */
#pragma once

#include "cache/tier.h"
#include "net/memory/read_area.h"

/* The reads that one connection waits for together. It lies at the start of its own memory. */
struct read_batch {
    struct buffer memory;
    struct list_node node; /* among the finished */
    void *owner;           /* NULL once nobody wants the values */
    unsigned count;
    unsigned pending;
    struct flash_read reads[];
};

struct loop_disk {
    struct flash *flash; /* NULL without a flash tier */
    struct flash_reader *reader;
    struct buffer_pool *pool;
    bool has_started_reads; /* in this round */
    unsigned pending;       /* batches */
    struct list finished;   /* batches whose owners have yet to be told, the oldest first */
    const struct read_batch *overdraft;

    struct read_area area;
    int64_t review_ms; /* when that is next due */

    struct list waiting; /* connections, for room or for memory to read into */
    int64_t retry_ms;
    int64_t refused_ms; /* when a batch last found no memory */
    int64_t demand_ms;  /* when memory was last demanded for them */
};

void disk_queue_open(struct loop_disk *disk, struct buffer_pool *pool, struct cache *cache,
                     unsigned index, unsigned loops);

/*
 * Starts as many of the reads as make a batch, or returns NULL if memory is short. With `overdraw`
 * the quota is ignored, for one batch of a loop at a time.
 */
struct read_batch *read_batch_start(struct loop_disk *disk, const struct cache_deferral *deferral,
                                    void *owner, bool overdraw);
/* A read cannot be cancelled, so the memory of a batch that is pending is freed later. */
void read_batch_drop(struct loop_disk *disk, struct read_batch *batch);

/* Hands the disk the reads of this round. */
void disk_queue_submit(struct loop_disk *disk);
/* Adds to `finished` the batches that are over, and still have owners. */
void disk_queue_collect(struct loop_disk *disk);
/* Waits for every read. */
void disk_queue_drain(struct loop_disk *disk);
