/* Finding memory for batches of reads, and following them until they are over. */
#include "net/loop/disk.h"

#include <poll.h>

#include "cache/admin.h"
#include "cache/hold.h"

/* A batch takes no more reads beyond this, which is about what one reply can carry. */
#define BATCH_BYTES (256 * KIB)

void disk_queue_open(struct loop_disk *disk, struct buffer_pool *pool, struct cache *cache,
                     unsigned index, unsigned loops)
{
    *disk = (struct loop_disk){
        .flash = cache_flash(cache),
        .pool = pool,
    };
    if (disk->flash)
        disk->reader = flash_reader_at(disk->flash, index);
    list_init(&disk->finished);
    list_init(&disk->waiting);
    read_area_open(&disk->area, pool, disk->flash ? cache_memory_limit(cache) / 8 / loops : 0);
}

/* ---- Memory ---- */

static void free_batch(struct loop_disk *disk, struct read_batch *batch)
{
    struct buffer memory = batch->memory;
    if (disk->overdraft == batch)
        disk->overdraft = NULL;
    if (!read_area_return(&disk->area, memory.data, memory.size))
        buffer_free(disk->pool, &memory);
}

/* Large values are copied into the cache to be sent, where slow readers make them pile up. */
static bool is_within_share(const struct loop_disk *disk, size_t size)
{
    const struct quota *quota = disk->pool->quota;
    size_t held = cache_parked_bytes(quota->cache) + quota_buffer_bytes(quota);
    size_t share = cache_memory_limit(quota->cache) / 3;
    return size <= BATCH_BYTES / 4 || held <= share / 2 || held + size <= share;
}

static struct read_batch *obtain(struct loop_disk *disk, size_t size, bool overdraw)
{
    overdraw &= !disk->overdraft;
    if (!is_within_share(disk, size)) {
        read_area_trim(&disk->area);
        if (!overdraw && !is_within_share(disk, size))
            return NULL;
    }
    struct buffer memory = {.data = read_area_take(&disk->area, size)};
    if (memory.data)
        memory.size = size;
    else if (!read_memory_is_free(disk->pool, size) ||
             buffer_reserve(disk->pool, &memory, size, overdraw ? QUOTA_FORCED : QUOTA_OPTIONAL) !=
                 BUFFER_OK)
        return NULL;
    struct read_batch *batch = (struct read_batch *)memory.data;
    batch->memory = memory;
    list_node_init(&batch->node);
    if (overdraw)
        disk->overdraft = batch;
    return batch;
}

/* ---- Reads ---- */

struct read_batch *read_batch_start(struct loop_disk *disk, const struct cache_deferral *deferral,
                                    void *owner, bool overdraw)
{
    size_t size = sizeof(struct read_batch);
    unsigned count = 0;
    for (; count < deferral->count; count++) {
        size_t more =
            sizeof(struct flash_read) + flash_read_size(disk->flash, deferral->places[count]);
        if (count > 0 && size + more > BATCH_BYTES)
            break;
        size += more;
    }
    struct read_batch *batch = obtain(disk, size + -size % READ_AREA_UNIT, overdraw);
    if (!batch)
        return NULL;

    batch->owner = owner;
    batch->count = count;
    batch->pending = 0;
    char *memory = (char *)&batch->reads[count];
    for (unsigned i = 0; i < count; i++) {
        struct flash_place place = deferral->places[i];
        batch->pending += !flash_read_start(disk->reader, &batch->reads[i], place, memory);
        batch->reads[i].context = batch;
        memory += flash_read_size(disk->flash, place);
    }
    disk->pending += batch->pending > 0;
    disk->has_started_reads |= batch->pending > 0;
    return batch;
}

void read_batch_drop(struct loop_disk *disk, struct read_batch *batch)
{
    batch->owner = NULL;
    list_remove(&batch->node);
    if (batch->pending == 0)
        free_batch(disk, batch);
}

void disk_queue_submit(struct loop_disk *disk)
{
    if (disk->has_started_reads)
        flash_reader_submit(disk->reader);
    disk->has_started_reads = false;
}

void disk_queue_collect(struct loop_disk *disk)
{
    struct list reads;
    list_init(&reads);
    flash_reader_collect(disk->reader, &reads);
    for (struct list_node *node; (node = list_take_first(&reads));) {
        struct read_batch *batch = LIST_MEMBER(node, struct flash_read, node)->context;
        if (--batch->pending > 0)
            continue;
        disk->pending--;
        if (batch->owner)
            list_append(&disk->finished, &batch->node);
        else
            free_batch(disk, batch);
    }
}

void disk_queue_drain(struct loop_disk *disk)
{
    disk_queue_submit(disk);
    while (disk->pending > 0) {
        poll(&(struct pollfd){flash_reader_descriptor(disk->reader), .events = POLLIN}, 1, -1);
        disk_queue_collect(disk);
    }
}
