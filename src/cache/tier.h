/*
 * The flash tier. A background thread moves the values of cold, large items to a log on disk, and
 * leaves each key behind in a stub. A stub is an item like any other, until its value is needed.
 *
 * No operation waits for the disk. One that would have to is deferred: it fails, or misses, having
 * changed and counted nothing. Its caller sets it aside, and later makes it again:
 *
 *     cache_tier_begin(worker, reads, count, patient);    the reads that were asked for last time
 *     ...operations, until cache_is_deferred()...
 *     deferral = cache_tier_end(worker);                  what to wait for now, if anything
 *
 * A read is used only if the key's stub still has the place that was read. So no lock is held
 * meanwhile, and no value is out of date.
 */
#pragma once

#include "cache/cache.h"
#include "flash/flash.h"

/*
 * Gives a cache that has not been started a log, which it then starts, counts against its memory
 * limit, and closes. It takes the log even if it fails.
 */
bool cache_attach_flash(struct cache *cache, struct flash *flash, struct problem *problem);
/* Before cache_start(), and after any snapshot has been restored. */
bool cache_start_flash(struct cache *cache, struct problem *problem);
/* NULL if it has none. */
struct flash *cache_flash(const struct cache *cache);
/* As cache_step_maintainer(), for the thread that moves values to the log. */
bool cache_step_spiller(struct cache_worker *worker);

/* ---- Deferring ---- */

#define CACHE_READS_MAX 64

struct cache_deferral {
    enum cache_wait {
        CACHE_WAITS_FOR_NOTHING,
        CACHE_WAITS_FOR_ROOM, /* values are being moved out of memory: try again shortly */
        CACHE_WAITS_FOR_READS,
    } wait;
    bool used_last_read; /* so those that were offered are of no more use */
    size_t count;
    struct flash_place places[CACHE_READS_MAX]; /* the first is needed, and the rest soon will be */
};

/* The reads are over. Without patience, an operation evicts rather than wait for room. */
void cache_tier_begin(struct cache_worker *worker, const struct flash_read *reads, size_t count,
                      bool patient);
bool cache_is_deferred(const struct cache_worker *worker);
/* After a deferral: this key's value is needed next. False if no more can be asked for. */
bool cache_look_ahead(struct cache_worker *worker, const struct cache_key *key);
/*
 * Around each try of a request, so that the observer hears of each lookup once. The second returns
 * what the first must be given next time: how many it has heard of, or 0 if the request is done.
 */
void cache_try_begin(struct cache_worker *worker, size_t lookups_reported);
size_t cache_try_end(struct cache_worker *worker);
/* Call outside a batch. The result lasts until the next cache_tier_begin(). */
const struct cache_deferral *cache_tier_end(struct cache_worker *worker);

/* Whether so many bytes may be charged now. If not, room is being made: ask again shortly. */
bool cache_has_room(struct cache_worker *worker, size_t bytes);

/* ---- Seeing in ---- */

/* For a view that holds its lock. False if the value is in memory. */
bool cache_view_address(const struct cache_worker *worker, const struct cache_view *view,
                        struct flash_address *address);
/* From 0 to 1. At 1, stubs and small items fill their share of memory, and are evicted. */
double cache_key_pressure(struct cache *cache);
