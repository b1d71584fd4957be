/* Setting connections aside for the flash tier, and taking them up again. */
#include "net/serve/deferral.h"

#include "net/connection/wait.h"
#include "net/pressure/reclaim.h"

#define RETRY_MS 1
#define PATIENCE_MS 4000
/* Reads that have lacked memory for this long demand it of stalled clients, this often. */
#define DEMAND_MS 250
#define REVIEW_MS 1000
/* A round sends about this much from flash. A value counts for READ_WORK more than its bytes. */
#define ROUND_WORK (400 * KIB)
#define READ_WORK (4 * KIB)

static int64_t shortage_ms(const struct connection *connection)
{
    int64_t since_ms = connection->disk.short_since_ms;
    return since_ms ? connection->loop->now_ms - since_ms : 0;
}

void deferral_before_run(struct connection *connection)
{
    struct disk_claim *claim = &connection->disk;
    /* Something else may have ended the wait, as when an upload is taken back. */
    if (claim->batch && claim->batch->pending > 0)
        disk_claim_release(claim, connection->loop);
    list_remove(&claim->in_waiting);
    const struct read_batch *batch = claim->batch;
    cache_tier_begin(loop_cache(connection->loop), batch ? batch->reads : NULL,
                     batch ? batch->count : 0, shortage_ms(connection) < PATIENCE_MS);
}

static enum connection_wait await_memory(struct connection *connection)
{
    struct loop *loop = connection->loop;
    if (!connection->disk.short_since_ms) {
        connection->disk.short_since_ms = loop->now_ms;
        counter_add(&loop->tally.flash_waits, 1);
    }
    if (list_is_empty(&loop->disk.waiting))
        loop->disk.retry_ms = loop->now_ms + RETRY_MS;
    list_append(&loop->disk.waiting, &connection->disk.in_waiting);
    return WAIT_DISK;
}

static void demand_memory(struct loop *loop)
{
    if (loop->now_ms - loop->disk.demand_ms < DEMAND_MS)
        return;
    loop->disk.demand_ms = loop->now_ms;
    reclaim_demand(loop->shared, QUOTA_VALUES, (struct demand){MIB, loop->now_ms});
}

static enum connection_wait await_reads(struct connection *connection,
                                        const struct cache_deferral *deferral)
{
    struct loop *loop = connection->loop;
    /* One that has just had its turn would take the memory back before the others could try. */
    if (!connection->disk.short_since_ms && loop->now_ms - loop->disk.refused_ms <= RETRY_MS)
        return await_memory(connection);
    struct read_batch *batch =
        read_batch_start(&loop->disk, deferral, connection, shortage_ms(connection) >= PATIENCE_MS);
    if (!batch) {
        loop->disk.refused_ms = loop->now_ms;
        if (shortage_ms(connection) >= DEMAND_MS)
            demand_memory(loop);
        return await_memory(connection);
    }
    connection->disk.batch = batch;
    connection->disk.short_since_ms = 0;
    counter_add(&loop->tally.get_extstore, batch->count);
    return batch->pending > 0 ? WAIT_DISK : WAIT_TURN;
}

enum connection_wait deferral_after_run(struct connection *connection, enum connection_wait wait,
                                        bool has_advanced)
{
    struct disk_claim *claim = &connection->disk;
    const struct cache_deferral *deferral = cache_tier_end(loop_cache(connection->loop));
    if (has_advanced)
        claim->short_since_ms = 0;
    if (wait != WAIT_DISK)
        claim->is_muted = false;

    if (deferral->wait == CACHE_WAITS_FOR_ROOM)
        return await_memory(connection);
    if (wait != WAIT_TURN || deferral->used_last_read)
        disk_claim_release(claim, connection->loop);
    return deferral->wait == CACHE_WAITS_FOR_READS ? await_reads(connection, deferral) : wait;
}

/* ---- In a worker's round ---- */

static void resume(struct connection *connection)
{
    if (connection->wait == WAIT_DISK)
        wait_resume(connection);
}

/*
 * A disk tends to end many reads at once. If all their replies were sent in one round, it would
 * idle until the last, though the first clients have long since asked for more.
 */
static void resume_some_readers(struct loop_disk *disk)
{
    size_t work = 0;
    for (struct list_node *node; work < ROUND_WORK && (node = list_take_first(&disk->finished));) {
        struct read_batch *batch = LIST_MEMBER(node, struct read_batch, node);
        work += batch->memory.size + batch->count * READ_WORK;
        resume(batch->owner);
    }
}

void deferral_collect(struct loop *loop)
{
    /* The end of the last round has then chosen this one's. */
    bool is_behind = !list_is_empty(&loop->disk.finished);
    disk_queue_collect(&loop->disk);
    if (!is_behind)
        resume_some_readers(&loop->disk);
}

static void retry(struct loop *loop)
{
    bool has_room = cache_has_room(loop_cache(loop), 0);
    loop->disk.retry_ms = loop->now_ms + RETRY_MS;
    LIST_EACH(node, &loop->disk.waiting) {
        struct connection *connection = CONNECTION_AT(node, disk.in_waiting);
        if (has_room || shortage_ms(connection) >= PATIENCE_MS) {
            list_remove(node);
            resume(connection);
        }
    }
}

void deferral_end_round(struct loop *loop)
{
    struct loop_disk *disk = &loop->disk;
    disk_queue_submit(disk);
    resume_some_readers(disk);
    if (!list_is_empty(&disk->waiting) && loop->now_ms >= disk->retry_ms)
        retry(loop);
    if (loop->now_ms >= disk->review_ms) {
        read_area_review(&disk->area);
        disk->review_ms = loop->now_ms + REVIEW_MS;
    }
}

int64_t deferral_deadline(const struct loop *loop)
{
    const struct loop_disk *disk = &loop->disk;
    if (!list_is_empty(&disk->finished))
        return loop->now_ms;
    if (!list_is_empty(&disk->waiting))
        return disk->retry_ms;
    return read_area_size(&disk->area) > 0 ? disk->review_ms : NO_DEADLINE;
}
