/* Feeding the samples to the hot keys and the hit-ratio curve, and reporting those. */
#include "cache/observe/samples.h"

#include "cache/core/queueing.h"
#include "cache/sample/mrc.h"
#include "cache/sample/top_keys.h"

#define FITTING_MS_PER_ARENA 16

/* The hot keys that one arena's workers have seen. */
struct rankings {
    _Alignas(CACHE_LINE) struct lock lock;
    struct top_keys by[CACHE_RANKINGS];
};

struct samples {
    _Atomic int64_t fitted_ms;
    _Alignas(CACHE_LINE) struct lock mrc_lock;
    struct mrc mrc;
    struct lock merging_lock;
    struct top_keys merged;
    struct rankings rankings[CACHE_ARENAS_MAX];
};

struct samples *samples_open(void)
{
    return zeroes_map(sizeof(struct samples));
}

void samples_close(struct samples *samples)
{
    zeroes_unmap(samples, sizeof *samples);
}

/* ---- What the curve needs to know of the real cache ---- */

static struct read_totals count_reads(const struct cache *cache)
{
    struct read_totals totals = {0};
    FOR_EACH_WORKER(worker, cache) {
        totals.misses += counter_read(&worker->counters[0].get_misses) +
                         counter_read(&worker->counters[0].touch_misses);
        for (unsigned id = 1; id < CACHE_CLASSES; id++) {
            const struct worker_counters *counters = &worker->counters[id];
            totals.hits +=
                counter_read(&counters->hits_to_hot) + counter_read(&counters->hits_to_warm) +
                counter_read(&counters->hits_to_cold) + counter_read(&counters->hits_to_temp) +
                counter_read(&counters->touch_hits);
        }
    }
    return totals;
}

/* How many items like those that it has the cache can hold. */
static double estimate_capacity(const struct cache *cache)
{
    uint64_t items = 0;
    FOR_EACH_ARENA(arena, cache) {
        for (uint64_t classes = slabs_present(&arena->slabs); classes;) {
            const struct lru *lru = &arena->lrus[bit_pop(&classes)];
            items += lru_items(lru) + queue_items(&lru->queues[CACHE_TEMP]);
        }
    }
    uint64_t occupied = occupied_bytes(cache);
    return (double)items * pages_limit(&cache->pages) * SLAB_PAGE_SIZE / (double)MAX(occupied, 1);
}

static void fit_mrc(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    struct samples *samples = cache->samples;
    /* An estimate reads every arena's lines, so with many of them it is made less often. */
    int64_t interval_ms = (int64_t)(cache->arena_count - 1) * FITTING_MS_PER_ARENA;
    if (mrc_hash_bound(&samples->mrc) != 0 &&
        worker->now_ms < load_relaxed(&samples->fitted_ms) + interval_ms)
        return;
    store_relaxed(&samples->fitted_ms, worker->now_ms);
    double capacity = estimate_capacity(cache);
    lock_take(&samples->mrc_lock, RANK_LEAF);
    mrc_fit(&samples->mrc, capacity);
    if (mrc_should_fade(&samples->mrc, worker->now_ms))
        mrc_fade(&samples->mrc, worker->now_ms, count_reads(cache));
    lock_release(&samples->mrc_lock, RANK_LEAF);
}

/* ---- Taking samples ---- */

void sample_for_hot_keys(struct cache_worker *worker, const struct cache_key *key, size_t bytes)
{
    struct sampler *sampler = &worker->sampler;
    struct samples *samples = worker->cache->samples;
    double stands_for = sampler_renew(sampler, bytes, worker->now_ms);

    /* Losing a sample is better than waiting. */
    struct rankings *rankings = &samples->rankings[arena_id(worker->home)];
    if (lock_try(&rankings->lock, RANK_LEAF)) {
        top_keys_add(&rankings->by[CACHE_BY_REQUESTS], key, stands_for, worker->now_ms);
        if (bytes > 0)
            top_keys_add(&rankings->by[CACHE_BY_BYTES], key, stands_for * (double)bytes,
                         worker->now_ms);
        lock_release(&rankings->lock, RANK_LEAF);
    }

    sampler->refit |= sampler_should_refit(sampler);
    sampler_follow(sampler, mrc_hash_bound(&samples->mrc));
}

static void feed_mrc(struct cache_worker *worker)
{
    struct samples *samples = worker->cache->samples;
    struct sampler *sampler = &worker->sampler;
    lock_take(&samples->mrc_lock, RANK_LEAF);
    mrc_follow_flushes(&samples->mrc, time_flushes(&worker->cache->time));
    for (uint32_t i = 0; i < sampler->kept_count; i++)
        (sampler->kept[i].is_read ? mrc_read : mrc_change)(&samples->mrc, sampler->kept[i].request);
    lock_release(&samples->mrc_lock, RANK_LEAF);
    sampler->kept_count = 0;
}

void sample_for_mrc(struct cache_worker *worker, uint64_t hash, enum sample_kind kind,
                    cache_expiry expiry)
{
    struct sampler *sampler = &worker->sampler;
    if (kind == SAMPLE_NO_EFFECT || sampler_throttles(sampler, hash, worker->now_ms))
        return;
    if (sampler->kept_count == SAMPLES_KEPT_MAX)
        feed_mrc(worker);
    sampler->kept[sampler->kept_count++] = (struct kept_sample){
        {.key = (uint32_t)(hash >> 32), .expiry = expiry, .now = worker->now}, kind == SAMPLE_READ};
}

void samples_hand_in(struct cache_worker *worker)
{
    struct sampler *sampler = &worker->sampler;
    if (sampler->kept_count > 0)
        feed_mrc(worker);
    if (sampler->refit) {
        sampler->refit = false;
        flush_pushes(worker);
        fit_mrc(worker);
        sampler_follow(sampler, mrc_hash_bound(&worker->cache->samples->mrc));
    }
}

/* ---- Reporting ---- */

void cache_hot_keys(struct cache *cache, enum cache_ranking ranking, struct cache_hot_keys *hot)
{
    struct samples *samples = cache->samples;
    int64_t now_ms = time_advance(&cache->time);
    lock_take(&samples->merging_lock, RANK_TASK);
    top_keys_clear(&samples->merged);
    for (unsigned arena = 0; arena < cache->arena_count; arena++) {
        struct rankings *rankings = &samples->rankings[arena];
        lock_take(&rankings->lock, RANK_LEAF);
        top_keys_merge(&samples->merged, &rankings->by[ranking], now_ms);
        lock_release(&rankings->lock, RANK_LEAF);
    }
    top_keys_report(&samples->merged, now_ms, hot);
    lock_release(&samples->merging_lock, RANK_TASK);
}

void cache_mrc(struct cache *cache, struct cache_mrc *mrc)
{
    struct samples *samples = cache->samples;
    lock_take(&samples->mrc_lock, RANK_LEAF);
    mrc_estimate(&samples->mrc, count_reads(cache), mrc);
    lock_release(&samples->mrc_lock, RANK_LEAF);
}

void samples_reset(struct cache *cache)
{
    struct samples *samples = cache->samples;
    for (unsigned arena = 0; arena < cache->arena_count; arena++) {
        struct rankings *rankings = &samples->rankings[arena];
        lock_take(&rankings->lock, RANK_LEAF);
        for (unsigned ranking = 0; ranking < CACHE_RANKINGS; ranking++)
            top_keys_clear(&rankings->by[ranking]);
        lock_release(&rankings->lock, RANK_LEAF);
    }

    lock_take(&samples->mrc_lock, RANK_LEAF);
    mrc_reset_counts(&samples->mrc, count_reads(cache));
    lock_release(&samples->mrc_lock, RANK_LEAF);
}
