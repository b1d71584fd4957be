/*
 * Fetching a batch's memory ahead of its use.
 *
 * Nearly every bucket and item is a TLB miss as well as a cache miss, and a CPU overlaps only the
 * misses that are within a few hundred instructions of each other. So each kind of address is
 * worked out in one loop, and fetched in another that does nothing else.
 *
 * Buckets are read here without their locks. What is seen may be stale, and is used only as a hint:
 * the slot that is noted in a key saves its operation the search, if the key is still there.
 */
#include "cache/core/prefetch.h"

#include "base/sanitizers.h"

#define ROWS_MAX 6
/* A worker that has stored a new key within so many batches is expected to store more. */
#define STORING_BATCHES 16
/* Beyond this much of a chunk, the CPU itself keeps ahead of a copy. */
#define LONG_CHUNK_PREFETCH KIB

/* What a key leads to: a chunk that it may be in, or else its word of the ghosts. */
struct span {
    const char *first, *last;
    const struct stripe *stripe;
};

static inline struct span span_of(const struct cache *cache, uint64_t hash, const item_ref *slot)
{
    struct chunk chunk = chunk_in_slot(&cache->pages, slot);
    const char *first = (const char *)chunk.item;
    return (struct span){first, first + MIN(chunk.size, LONG_CHUNK_PREFETCH) - 1,
                         stripe_of(&cache->index, hash)};
}

/* Adds at most two. `storing`: a key that is absent is probably about to be stored. */
static inline struct span *add_spans(const struct cache *cache, struct cache_key *key,
                                     const struct bucket *bucket, uint32_t rows, bool storing,
                                     struct span *out)
{
    uint64_t hash = key->hash;
    uint8_t tag = tag_of(hash);
    unsigned matches = bucket_match(bucket, tag);
    for (unsigned passed = 1; unlikely(matches == 0); passed++) {
        if (bucket_overflow(bucket, tag) == 0 || passed == ROWS_MAX) {
            const char *word = (const char *)ghost_word(&cache->index, hash);
            if (storing) {
                prefetch_to_write(bucket);
                *out++ = (struct span){word, word, stripe_of(&cache->index, hash)};
            } else {
                prefetch(stripe_of(&cache->index, hash));
            }
            return out;
        }
        bucket = bucket_at(&cache->index, hash, (row_of(position_of(hash), rows) + passed) % rows);
        matches = bucket_match(bucket, tag);
    }
    key->slot = &bucket->refs[slot_pop(&matches)];
    *out++ = span_of(cache, hash, key->slot);
    if (unlikely(matches))
        *out++ = span_of(cache, hash, &bucket->refs[slot_pop(&matches)]);
    return out;
}

/* For a chunk that the four loads do not cover. */
static inline void prefetch_middle(const struct span *span)
{
    const char *line = span->first + CHUNK_PREFETCH_MAX - CACHE_LINE;
    for (; unlikely(line < span->last); line += CACHE_LINE)
        prefetch(line);
}

/*
 * The middles of long chunks, the locks, and the right to write. A read writes nothing unless the
 * item's stamp is old, so cores can share what is popular.
 */
static WITHOUT_ASAN void fetch_rest(const struct span *span, const struct span *end, uint32_t stamp)
{
    for (; span < end; span++) {
        prefetch_middle(span);
        const struct item *item = (const struct item *)span->first;
        if (span->first == span->last) {
            prefetch_to_write(span->stripe);
        } else if (load_relaxed(&item->stamp) != stamp) {
            prefetch_to_write(span->stripe);
            prefetch_to_write(&item->stamp);
        } else {
            prefetch(span->stripe);
        }
    }
}

void prefetch_keys(const struct cache_worker *worker, struct cache_key *const *keys, size_t count)
{
    assert(count <= CACHE_PREFETCH_MAX);
    const struct cache *cache = worker->cache;
    const struct index *index = &cache->index;
    uint32_t rows = index_rows(index);

    const struct bucket *buckets[CACHE_PREFETCH_MAX];
    for (size_t i = 0; i < count; i++)
        buckets[i] = bucket_at(index, keys[i]->hash, row_of(position_of(keys[i]->hash), rows));
    bool storing = worker->batches_since_store < STORING_BATCHES;
    for (size_t i = 0; i < count; i++) {
        touch(buckets[i]);
        prefetch(buckets[i] + 1); /* where it overflows to, and no further TLB miss */
        if (storing)
            prefetch((const void *)ghost_word(index, keys[i]->hash));
    }

    struct span spans[2 * CACHE_PREFETCH_MAX];
    struct span *end = spans;
    racy_reads_begin();
    for (size_t i = 0; i < count; i++)
        end = add_spans(cache, keys[i], buckets[i], rows, storing, end);
    for (const struct span *span = spans; span < end; span++) {
        /* The same four loads for every size: a loop's end would be mispredicted. */
#pragma GCC unroll 4
        for (size_t offset = 0; offset < CHUNK_PREFETCH_MAX - CACHE_LINE; offset += CACHE_LINE)
            touch(MIN(span->first + offset, span->last));
        touch(span->last);
    }

    /* Last, to leave other cores the least time to take these lines back. */
    fetch_rest(spans, end, worker_stamps(worker).now);
    racy_reads_end();
}

WITHOUT_ASAN void prefetch_surroundings(const struct cache *cache, const struct item *item,
                                        uint64_t hash)
{
    if (WITH_TSAN)
        return;
    prefetch_to_write(stripe_of(&cache->index, hash));
    prefetch_to_write(likely_bucket(&cache->index, hash));
    const item_ref neighbours[] = {load_once(&item->newer), load_once(&item->older)};
    for (size_t i = 0; i < ARRAY_LENGTH(neighbours); i++)
        if (ref_is_plausible(&cache->pages, neighbours[i]))
            prefetch_to_write(chunk_perhaps_at(&cache->pages, neighbours[i]).item);
}

void prefetch_run(const struct cache *cache, const struct hashed_ref *run, size_t count)
{
    const struct item *items[RUN_MAX];
    for (size_t i = 0; i < count; i++) {
        items[i] = chunk_perhaps_at(&cache->pages, run[i].ref).item;
        touch(items[i]);
    }
    for (size_t i = 0; i < count; i++)
        prefetch_surroundings(cache, items[i], run[i].hash);
}
