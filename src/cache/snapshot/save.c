/*
 * Saving: each queue is emptied from its head into the stream. If the stream takes memory, the
 * holes that this leaves are compacted and given back, so the two together stay about one size.
 */
#include <stdlib.h>

#include "cache/core/batch.h"
#include "cache/core/cas.h"
#include "cache/core/link.h"
#include "cache/core/stub.h"
#include "cache/memory/value.h"
#include "cache/snapshot/format.h"
#include "cache/upkeep/bumps.h"
#include "cache/upkeep/mover.h"

/* The classes take turns, of at most RUN_MAX items and about this many bytes. */
#define TURN_BYTES (16 * KIB)
/* Memory is given back each time that this share of the limit has been written. */
#define RELEASES 256
/* A value this long gives its memory back while it is being written. */
#define HUGE_VALUE MIB

struct saving {
    struct snapshot_writer writer;
    struct cache_worker *worker;
    struct snapshot_tally *tally;
    bool has_log;
    int64_t start_ms;
    struct stamps start;
    uint64_t next_release; /* in bytes written */
};

static uint64_t delay_until(const struct saving *saving, cache_expiry expiry)
{
    if (expiry == CACHE_NEVER)
        return SNAPSHOT_NEVER;
    return (uint64_t)MAX(expiry_to_ms(expiry) - saving->start_ms, 0);
}

/* NULL if nothing is on flash, or if the log cannot be saved. */
static char *save_log(struct saving *saving, size_t *length)
{
    const struct tier *tier = &saving->worker->cache->tier;
    struct flash_stats stats = {0};
    if (tier->is_started)
        flash_stats(tier->flash, &stats);
    return stats.objects_used > 0 ? flash_save(tier->flash, length, &saving->tally->loss) : NULL;
}

static void begin(struct saving *saving, const struct snapshot_stream *sink)
{
    struct cache_worker *worker = saving->worker;
    struct cache *cache = worker->cache;
    const struct timekeeper *time = &cache->time;
    size_t log_length = 0;
    char *log = save_log(saving, &log_length);
    saving->has_log = log != NULL;

    batch_begin(worker);
    saving->start_ms = worker->now_ms;
    saving->start = time_stamps(time);
    int64_t wall_ms = time_wall_ms(time);
    struct snapshot_header header = {
        .wall_ms = (uint64_t)MAX(wall_ms, 0),
        .steady_ms = (uint64_t)time_steady_ms(time, worker->now_ms),
        .boot_id = sink->boot_id,
        .flush_in_ms = delay_until(saving, time_pending_flush(time)),
        .next_cas = cas_floor(cache),
        .log_length = log ? (uint32_t)log_length : 0,
    };
    snapshot_write_header(&saving->writer, sink, &header);
    snapshot_write_value(&saving->writer, (struct slice){log, header.log_length});
    free(log);

    bumps_drain_all(worker);
    batch_end(worker);
}

/* ---- One item ---- */

static void write_pieces(struct saving *saving, item_ref ref)
{
    const struct pages *pages = &saving->worker->cache->pages;
    struct cache_hold rest = value_start(pages, ref);
    bool release = saving->writer.sink->in_memory && rest.remaining >= HUGE_VALUE;
    for (struct iovec span; value_spans(pages, &rest, &span, 1) > 0;) {
        snapshot_write_value(&saving->writer, (struct slice){span.iov_base, span.iov_len});
        value_advance(pages, &rest, span.iov_len);
        if (release)
            pages_discard_bytes(pages, span.iov_base, span.iov_len);
    }
}

static void write_item(struct saving *saving, item_ref ref)
{
    struct item *item = worker_item(saving->worker, ref);
    if (item_is_stub(item) && !saving->has_log) {
        saving->tally->lost++;
        return;
    }
    uint64_t idle_ms = (uint64_t)item_age(item, saving->start) * 1000 / STAMPS_PER_SECOND;
    struct snapshot_record record = {
        .key = item_key(item),
        .value_length = item_value_length(item),
        .client_flags = item_client_flags(item),
        .idle_ms = (uint32_t)MIN(idle_ms, UINT32_MAX),
        .ttl_ms = delay_until(saving, load_relaxed(&item->expiry)),
        .cas = item_cas(item),
        .queue = item->queue,
        .heat = item->heat,
        .fetched = item->fetched,
        .stale = item->stale,
        .recache_claimed = item->recache_claimed,
        .binary_key = item->binary_key,
        .is_stub = item_is_stub(item),
    };
    snapshot_write_record(&saving->writer, &record);
    if (item_is_chained(item))
        write_pieces(saving, ref);
    else
        snapshot_write_value(&saving->writer,
                             (struct slice){item_inline_value(item), item_inline_length(item)});
    saving->tally->items++;
    saving->tally->bytes += snapshot_size_of(&record);
}

/* ---- All of them ---- */

static void take_turn(struct saving *saving, const struct queue *queue)
{
    struct cache_worker *worker = saving->worker;
    const struct index *index = &worker->cache->index;
    struct hashed_ref run[RUN_MAX];
    size_t count = 0;
    uint64_t end = saving->tally->bytes + TURN_BYTES;
    for (item_ref ref = queue->head; ref && count < RUN_MAX && saving->tally->bytes < end;) {
        const struct item *item = worker_item(worker, ref);
        if (item->older)
            chunk_prefetch(worker_chunk(worker, item->older));
        run[count] = (struct hashed_ref){index_hash(index, item_key(item)), ref};
        prefetch(likely_bucket(index, run[count++].hash));
        if (!item_is_dead(item, worker->now, worker_stamps(worker)) &&
            !item_is_lost(worker->cache, item))
            write_item(saving, ref);
        ref = item->older;
    }
    for (size_t i = 0; i < count; i++) {
        item_lock(index, run[i].hash);
        item_unlink(worker, run[i].hash, worker_chunk(worker, run[i].ref));
        item_unlock(index, run[i].hash);
    }
}

/* Of the classes' queues of one kind, the one whose head was used last. NULL if all are empty. */
static const struct queue *youngest_queue(const struct saving *saving, enum cache_queue id)
{
    const struct cache *cache = saving->worker->cache;
    const struct queue *youngest = NULL;
    uint32_t least_age = UINT32_MAX;
    FOR_EACH_ARENA(arena, cache) {
        for (uint64_t classes = slabs_present(&arena->slabs); classes;) {
            const struct queue *queue = &arena->lrus[bit_pop(&classes)].queues[id];
            if (!queue->head)
                continue;
            uint32_t age = item_age(item_at(&cache->pages, queue->head), saving->start);
            if (age < least_age) {
                youngest = queue;
                least_age = age;
            }
        }
    }
    return youngest;
}

static void release_memory(struct saving *saving)
{
    struct cache *cache = saving->worker->cache;
    mover_compact_downwards(saving->worker);
    pages_discard_free(&cache->pages);
    saving->next_release = saving->tally->bytes + MAX(budget_limit(&cache->budget) / RELEASES, MIB);
}

enum snapshot_status snapshot_save(struct cache_worker *worker, const struct snapshot_stream *sink,
                                   struct snapshot_tally *tally)
{
    static const enum cache_queue by_value[] = {CACHE_WARM, CACHE_HOT, CACHE_TEMP, CACHE_COLD};
    struct saving saving = {.worker = worker, .tally = tally};
    *tally = (struct snapshot_tally){0};
    begin(&saving, sink);

    for (size_t i = 0; i < ARRAY_LENGTH(by_value); i++) {
        for (const struct queue *queue; saving.writer.status == SNAPSHOT_OK &&
                                        (queue = youngest_queue(&saving, by_value[i]));) {
            batch_begin(worker);
            take_turn(&saving, queue);
            if (sink->in_memory && tally->bytes >= saving.next_release)
                release_memory(&saving);
            batch_end(worker);
        }
    }
    snapshot_write_end(&saving.writer);
    return saving.writer.status;
}
