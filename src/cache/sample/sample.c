#include "cache/sample/sample.h"

#include <sys/mman.h>

#include "cache/engine.h"
#include "cache/sample/curve.h"
#include "cache/sample/ranking.h"

/* A worker aims at a steady rate of samples, so a quiet one takes every request. */
#define SAMPLES_PER_MS 2
#define ADJUSTING_MS 16
#define INTERVAL_MAX 4096
#define SAMPLES_PER_FITTING 32
/* More requests in a millisecond teach the curve nothing, and would make its lock as hot. */
#define VISITS_MAX 8

struct samples {
    struct lock rankings_lock;
    struct ranking rankings[CACHE_RANKINGS];
    _Alignas(CACHE_LINE) struct lock curve_lock;
    struct curve curve;
};

/* Mapped, so that only what has been filled is resident. */
struct samples *samples_open(void)
{
    void *memory = mmap(NULL, sizeof(struct samples), PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

void samples_close(struct samples *samples)
{
    if (samples)
        munmap(samples, sizeof *samples);
}

/* ---- What the curve needs to know of the real cache ---- */

static struct read_totals count_reads(const struct cache *cache)
{
    struct read_totals totals = {0};
    for (const struct cache_worker *worker = cache->workers; worker; worker = worker->next) {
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

/* How many items like those that it has the cache can hold; 0 if it cannot tell just now. */
static double estimate_capacity(struct cache *cache)
{
    struct slabs *slabs = &cache->slabs;
    uint64_t items = 0;
    for (uint64_t classes = load_relaxed(&slabs->classes_present); classes;) {
        const struct lru *lru = &cache->lrus[class_pop(&classes)];
        for (unsigned queue = 0; queue < CACHE_QUEUES; queue++)
            items += counter_read(&lru->queues[queue].items);
    }
    struct slabs_usage usage;
    if (!slabs_try_usage(slabs, &usage))
        return 0;
    return (double)items * load_relaxed(&slabs->limit) * SLAB_PAGE_SIZE /
           (double)MAX(usage.occupied_bytes, 1);
}

static void fit_curve(struct cache_worker *worker)
{
    struct cache *cache = worker->cache;
    struct samples *samples = cache->samples;
    double capacity = estimate_capacity(cache);
    lock_take(&samples->curve_lock, RANK_LEAF);
    curve_fit(&samples->curve, capacity);
    if (curve_should_fade(&samples->curve, worker->now_ms))
        curve_fade(&samples->curve, worker->now_ms, count_reads(cache));
    lock_release(&samples->curve_lock, RANK_LEAF);
}

/* ---- Taking samples ---- */

static int32_t longest_gap(const struct sampler *sampler)
{
    return 2 * (int32_t)sampler->interval - 1;
}

/* At random, so that no pattern of requests can keep in step with it. */
static int32_t draw_gap(struct sampler *sampler)
{
    sampler->random = sampler->random * UINT64_C(6364136223846793005) + 1;
    return 1 + (int32_t)((sampler->random >> 32) % (uint32_t)longest_gap(sampler));
}

/*
 * Returns how many requests this one stands for. Each gap starts where the last one ended, or a
 * request that overshoots would be counted short. One that no gap can miss stands for itself alone.
 */
static double renew_countdown(struct sampler *sampler, int32_t cost)
{
    if (cost >= longest_gap(sampler)) {
        sampler->countdown += cost;
        return 1;
    }
    unsigned gaps = 0;
    for (; sampler->countdown <= 0; gaps++)
        sampler->countdown += draw_gap(sampler);
    return (double)gaps * sampler->interval / cost;
}

static void adjust_interval(struct sampler *sampler, int64_t now_ms)
{
    int64_t elapsed_ms = now_ms - sampler->adjusted_ms;
    if (++sampler->samples_since < ADJUSTING_MS * SAMPLES_PER_MS && elapsed_ms < ADJUSTING_MS)
        return;
    int64_t requests = (int64_t)sampler->samples_since * sampler->interval;
    int64_t interval = requests / (MAX(elapsed_ms, 1) * SAMPLES_PER_MS);
    sampler->interval = (uint32_t)MIN(MAX(interval, 1), INTERVAL_MAX);
    sampler->countdown = draw_gap(sampler);
    sampler->adjusted_ms = now_ms;
    sampler->samples_since = 0;
}

static void sample_for_hot_keys(struct cache_worker *worker, const struct cache_key *key,
                                size_t bytes)
{
    struct sampler *sampler = &worker->sampler;
    struct samples *samples = worker->cache->samples;
    double stands_for = renew_countdown(sampler, sample_cost(bytes));
    adjust_interval(sampler, worker->now_ms);

    /* Losing a sample is better than waiting. */
    if (lock_try(&samples->rankings_lock, RANK_LEAF)) {
        ranking_add(&samples->rankings[CACHE_BY_REQUESTS], key, stands_for, worker->now_ms);
        if (bytes > 0)
            ranking_add(&samples->rankings[CACHE_BY_BYTES], key, stands_for * (double)bytes,
                        worker->now_ms);
        lock_release(&samples->rankings_lock, RANK_LEAF);
    }

    sampler->samples++;
    if (sampler->samples < SAMPLES_PER_FITTING || sampler->samples % SAMPLES_PER_FITTING == 0)
        fit_curve(worker);
    sampler->hash_bound = load_relaxed(&samples->curve.hash_bound);
}

static bool is_too_regular(struct sampler *sampler, uint64_t hash, int64_t now_ms)
{
    struct regular *regular = &sampler->regulars[(hash >> 32) % SAMPLE_REGULARS];
    if (regular->hash != hash || regular->ms != (uint32_t)now_ms)
        *regular = (struct regular){hash, (uint32_t)now_ms, 0};
    return regular->visits++ >= VISITS_MAX;
}

NEVER_INLINE void sample_for_curve(struct cache_worker *worker, uint64_t hash,
                                   enum sample_kind kind, cache_expiry expiry)
{
    struct cache *cache = worker->cache;
    if (kind == SAMPLE_NO_EFFECT || is_too_regular(&worker->sampler, hash, worker->now_ms))
        return;
    struct sampled_request request = {
        .key = (uint32_t)(hash >> 32), .expiry = expiry, .now = worker->now};
    struct samples *samples = cache->samples;
    lock_take(&samples->curve_lock, RANK_LEAF);
    curve_follow_flushes(&samples->curve, load_relaxed(&cache->timeline.flushes));
    if (kind == SAMPLE_READ)
        curve_read(&samples->curve, request);
    else
        curve_change(&samples->curve, request);
    lock_release(&samples->curve_lock, RANK_LEAF);
}

void sample_take(struct cache_worker *worker, const struct cache_key *key, enum sample_kind kind,
                 cache_expiry expiry, size_t bytes)
{
    if (worker->sampler.countdown <= 0)
        sample_for_hot_keys(worker, key, bytes);
    if (sampler_follows(&worker->sampler, key->hash))
        sample_for_curve(worker, key->hash, kind, expiry);
}

/* ---- Reporting ---- */

void cache_hot_keys(struct cache *cache, enum cache_ranking ranking, struct cache_hot_keys *hot)
{
    struct samples *samples = cache->samples;
    int64_t now_ms = timeline_advance(&cache->timeline);
    lock_take(&samples->rankings_lock, RANK_LEAF);
    ranking_top(&samples->rankings[ranking], now_ms, hot);
    lock_release(&samples->rankings_lock, RANK_LEAF);
}

void cache_curve(struct cache *cache, struct cache_curve *curve)
{
    struct samples *samples = cache->samples;
    lock_take(&samples->curve_lock, RANK_LEAF);
    curve_estimate(&samples->curve, count_reads(cache), curve);
    lock_release(&samples->curve_lock, RANK_LEAF);
}

void samples_reset(struct cache *cache)
{
    struct samples *samples = cache->samples;
    lock_take(&samples->rankings_lock, RANK_LEAF);
    for (unsigned ranking = 0; ranking < CACHE_RANKINGS; ranking++)
        ranking_clear(&samples->rankings[ranking]);
    lock_release(&samples->rankings_lock, RANK_LEAF);

    lock_take(&samples->curve_lock, RANK_LEAF);
    curve_reset_counts(&samples->curve, count_reads(cache));
    lock_release(&samples->curve_lock, RANK_LEAF);
}
