/*
 * Restoring: each item joins its queue at the tail, behind the more valuable ones that came before
 * it. An item that finds no free memory is left out, rather than evict those.
 */
#include <stdlib.h>

#include "cache/admin.h"
#include "cache/core/allocate.h"
#include "cache/core/cas.h"
#include "cache/core/link.h"
#include "cache/core/stub.h"
#include "cache/ops/draft.h"
#include "cache/snapshot/format.h"
#include "cache/upkeep/index_resize.h"
#include "cache/upkeep/page_limit.h"

/* The counter moves past a CAS that a client chose, unless that would make every later one long. */
#define CAS_FOLLOWED_END ((uint64_t)1 << (8 * SHORT_CAS_BYTES - 1))
/* A longer value takes its memory only as it is read. */
#define GRADUAL_VALUE (4 * MIB)

/* An item that is filled, and waits to be linked: a run's buckets are fetched together. */
struct arrival {
    uint64_t hash;
    uint64_t record_size;
    struct chunk chunk;
    cache_expiry expiry;
};

struct restoring {
    struct snapshot_reader reader;
    struct cache_worker *worker;
    struct snapshot_tally *tally;
    int64_t saved_ms; /* the header's moment on this cache's clock, so usually below 0 */
    uint64_t next_cas;
    bool has_log;
    size_t count;
    struct arrival arrivals[RUN_MAX];
};

/* ---- Time ---- */

/*
 * Either clock can show too little: the wall clock if it was set back, and the steady clock if it
 * has started again. So take the longer time. Below 0, neither could tell.
 */
static int64_t downtime_ms(const struct restoring *restoring, const struct snapshot_header *header)
{
    const struct clock *clock = restoring->worker->cache->config.clock;
    int64_t by_wall = clock->wall_ms(clock) - (int64_t)header->wall_ms;
    int64_t by_steady = clock->steady_ms(clock) - (int64_t)header->steady_ms;
    bool same_boot = header->boot_id != 0 && header->boot_id == restoring->reader.source->boot_id;
    return same_boot ? MAX(by_wall, by_steady) : by_wall;
}

static cache_expiry expiry_after(const struct restoring *restoring, uint64_t delay_ms)
{
    if (delay_ms == SNAPSHOT_NEVER)
        return CACHE_NEVER;
    if (restoring->tally->downtime_unknown)
        return CACHE_NOW;
    return expiry_from_ms(restoring->saved_ms + (int64_t)delay_ms);
}

static uint32_t stamp_of(const struct restoring *restoring, const struct snapshot_record *record)
{
    const struct cache_worker *worker = restoring->worker;
    int64_t idle_ms = worker->now_ms - restoring->saved_ms + record->idle_ms;
    int64_t age = MIN(idle_ms, (int64_t)AGE_MAX / STAMPS_PER_SECOND * 1000) * STAMPS_PER_SECOND;
    return worker_stamps(worker).now - (uint32_t)((age + 500) / 1000);
}

/* ---- Flash ---- */

static bool restore_log(struct restoring *restoring, size_t length)
{
    struct flash *flash = restoring->worker->cache->tier.flash;
    struct problem *loss = &restoring->tally->loss;
    if (!flash)
        return problem_set(loss, "there is no flash file");
    char *state = malloc(length);
    if (!state)
        return problem_set(loss, "out of memory");
    char *end = state;
    for (struct slice part; snapshot_read_value(&restoring->reader, &part);)
        end = copy_bytes(end, part);
    bool restored = flash_restore(flash, (struct slice){state, (size_t)(end - state)}, loss);
    free(state);
    return restored;
}

/* Makes a stub of an item whose value is a place. If it cannot, counts why not. */
static bool revive(struct restoring *restoring, struct chunk chunk)
{
    struct cache *cache = restoring->worker->cache;
    struct flash_place place = stub_place(chunk.item);
    size_t key_length = chunk.item->key_length;
    if (!cache_fits(restoring->worker, key_length, flash_value_length(place, key_length))) {
        restoring->tally->left_out++;
        return false;
    }
    if (!restoring->has_log || !flash_retain(cache->tier.flash, place)) {
        restoring->tally->lost++;
        return false;
    }
    stub_set_place(cache, chunk, place);
    return true;
}

/* ---- One item ---- */

/* Once the pages have run out, what is left of a larger class's last page will do. */
static struct chunk any_chunk_for(struct cache_worker *worker, size_t size)
{
    const struct cache *cache = worker->cache;
    unsigned arena = arena_id(worker->home);
    /* This arena takes every item, so its classes need not share for the sake of the others. */
    unsigned class_id = cache->settings.arenas_in_use > 1
                            ? class_fitting(&cache->pages.classes, size)
                            : class_for(worker, arena, size);
    struct chunk chunk = allocate(worker, arena, class_id);
    uint64_t larger = slabs_present(&worker->home->slabs) & ~bit(LARGE_CLASS) & -bit(class_id + 1);
    while (!chunk.item && larger) {
        class_id = bit_pop(&larger);
        if (magazine_of(worker, arena, class_id)->count > 0 ||
            slabs_available(&worker->home->slabs, class_id) > 0)
            chunk = allocate(worker, arena, class_id);
    }
    return chunk;
}

static bool has_pieces_for(struct cache_worker *worker, const struct snapshot_record *record)
{
    unsigned arena = arena_id(worker->home);
    /* One page is kept back for the chunk that leads to the pieces. */
    size_t pages = pages_free(&worker->cache->pages);
    return pages > 0 && pieces_for(record->value_length) <=
                            (pages - 1) * PIECES_PER_PAGE +
                                slabs_available(&worker->home->slabs, LARGE_CLASS) +
                                magazine_of(worker, arena, LARGE_CLASS)->count;
}

/*
 * Opening a draft touches each of its pages. In huge pages that would make a very large value
 * resident at once, while the source still holds it too.
 */
static bool open_chained_draft(const struct restoring *restoring, const struct cache_key *key,
                               const struct snapshot_record *record, enum item_kind kind,
                               struct cache_hold *draft)
{
    struct cache_worker *worker = restoring->worker;
    const struct pages *pages = &worker->cache->pages;
    bool gradual = record->value_length > GRADUAL_VALUE && restoring->reader.source->in_memory;
    if (gradual)
        pages_allow_huge(pages, false);
    bool opened = draft_open(worker, key, kind, record->client_flags, record->value_length, draft);
    if (gradual)
        pages_allow_huge(pages, true);
    return opened;
}

static bool open_draft(const struct restoring *restoring, const struct cache_key *key,
                       const struct snapshot_record *record, enum item_kind kind,
                       struct cache_hold *draft)
{
    struct cache_worker *worker = restoring->worker;
    bool has_flags = record->client_flags != 0;
    if (!cache_fits(worker, key->name.length, record->value_length))
        return false;
    if (unlikely(!item_fits_a_chunk(key->name.length, has_flags, record->value_length)))
        return has_pieces_for(worker, record) &&
               open_chained_draft(restoring, key, record, kind, draft);

    struct chunk chunk = any_chunk_for(worker, item_prefix(key->name.length, kind, has_flags) +
                                                   record->value_length);
    if (!chunk.item)
        return false;
    item_init(chunk.item, key->name, kind, NULL, record->client_flags, record->value_length);
    *draft = value_start(&worker->cache->pages, chunk.ref);
    return true;
}

static uint64_t cas_for(struct restoring *restoring, uint64_t saved)
{
    if (saved >= restoring->next_cas && saved < CAS_FOLLOWED_END)
        restoring->next_cas = saved + 1;
    if (!restoring->worker->cache->config.cas)
        return 0;
    return saved ? saved : restoring->next_cas++;
}

static void read_item(struct restoring *restoring, const struct snapshot_record *record,
                      cache_expiry expiry)
{
    struct cache_worker *worker = restoring->worker;
    struct cache_key key = cache_key_of(worker, record->key);
    struct cache_hold draft;
    uint64_t cas = cas_for(restoring, record->cas);
    enum item_kind kind = item_kind_for(cas);
    if (!open_draft(restoring, &key, record, kind, &draft)) {
        restoring->tally->left_out++;
        return;
    }
    for (struct slice part; snapshot_read_value(&restoring->reader, &part);)
        cache_hold_write(worker, &draft, part);
    if (draft.remaining > 0) {
        cache_hold_release(worker, &draft);
        return;
    }

    if (record->is_stub && !revive(restoring, worker_chunk(worker, draft.ref))) {
        cache_hold_release(worker, &draft);
        return;
    }

    struct item *item = worker_item(worker, draft.ref);
    store_relaxed(&item->stamp, stamp_of(restoring, record));
    item_set_queue(item, record->queue);
    item_set_heat(item, record->heat);
    item->fetched = record->fetched;
    item->stale = record->stale;
    item->recache_claimed = record->recache_claimed;
    item->binary_key = record->binary_key;
    restoring->arrivals[restoring->count++] = (struct arrival){
        key.hash, snapshot_size_of(record), draft_finish(worker, &draft, cas), expiry};
}

static void link_item(struct restoring *restoring, const struct arrival *arrival)
{
    struct cache_worker *worker = restoring->worker;
    struct cache_key key = {item_key(arrival->chunk.item), .hash = arrival->hash};
    item_lock(&worker->cache->index, key.hash);
    if (!index_find(&worker->cache->index, &key).item &&
        item_link_oldest(worker, key.hash, arrival->chunk, arrival->expiry)) {
        restoring->tally->items++;
        restoring->tally->bytes += arrival->record_size;
    } else {
        if (item_is_stub(arrival->chunk.item))
            flash_release(worker->cache->tier.flash, stub_place(arrival->chunk.item));
        item_release(worker, arrival->chunk);
        restoring->tally->left_out++;
    }
    item_unlock(&worker->cache->index, key.hash);
}

/* ---- All of them ---- */

/* Returns whether there may be more. */
static bool restore_run(struct restoring *restoring, cache_expiry flush_at)
{
    struct cache_worker *worker = restoring->worker;
    struct snapshot_record record;
    size_t records = 0;
    cache_batch_begin(worker);
    for (; records < RUN_MAX && snapshot_read_record(&restoring->reader, &record); records++) {
        cache_expiry expiry = expiry_after(restoring, record.ttl_ms);
        if (MIN(expiry, flush_at) <= worker->now)
            restoring->tally->expired++;
        else
            read_item(restoring, &record, expiry);
    }
    for (size_t i = 0; i < restoring->count; i++)
        touch(likely_bucket(&worker->cache->index, restoring->arrivals[i].hash));
    for (size_t i = 0; i < restoring->count; i++)
        link_item(restoring, &restoring->arrivals[i]);
    restoring->count = 0;
    cache_batch_end(worker);
    return records == RUN_MAX;
}

static enum cache_verdict remove_item(void *context, const struct cache_view *view)
{
    (void)context;
    (void)view;
    return CACHE_REMOVE;
}

enum snapshot_status snapshot_restore(struct cache_worker *worker,
                                      const struct snapshot_stream *source,
                                      const struct snapshot_tally *expected,
                                      struct snapshot_tally *tally)
{
    struct restoring restoring = {.worker = worker, .tally = tally};
    struct snapshot_header header;
    *tally = (struct snapshot_tally){0};
    if (!snapshot_read_header(&restoring.reader, source, &header))
        return restoring.reader.status;
    restoring.has_log = header.log_length > 0 && restore_log(&restoring, header.log_length);

    cache_batch_begin(worker);
    int64_t downtime = downtime_ms(&restoring, &header);
    tally->downtime_unknown = downtime < 0;
    restoring.saved_ms = worker->now_ms - MAX(downtime, 0);
    restoring.next_cas = header.next_cas;
    index_resize_for(worker, expected->items, expected->bytes);
    while (page_limit_step(worker))
        continue;
    cache_batch_end(worker);

    cache_expiry flush_at = expiry_after(&restoring, header.flush_in_ms);
    while (restore_run(&restoring, flush_at))
        continue;

    cache_batch_begin(worker);
    if (restoring.reader.status == SNAPSHOT_OK) {
        cas_set_floor(worker->cache, restoring.next_cas);
        if (flush_at != CACHE_NEVER)
            time_flush(&worker->cache->time, flush_at, worker->now);
    } else {
        for (struct cache_cursor cursor = {0}; cache_walk(worker, &cursor, remove_item, NULL);)
            continue;
    }
    cache_batch_end(worker);
    return restoring.reader.status;
}
