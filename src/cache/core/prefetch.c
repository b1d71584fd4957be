/*
 * Fetching a batch's memory ahead of its use.
 *
 * Nearly every bucket and item is a TLB miss as well as a cache miss, and a CPU overlaps only the
 * misses that are within a few hundred instructions of each other. So each kind of address is
 * worked out in one loop, and fetched in another that does nothing else.
 *
 * Buckets are read here without their locks. What is seen may be stale, and is used only as a hint.
 */
#include "cache/core/prefetch.h"

#define ROWS_MAX 6

struct span {
    const char *first, *last;
};

static inline struct span span_of(const struct pages *pages, item_ref ref)
{
    /* A slot's tag may be seen before its reference is. */
    struct chunk chunk = chunk_perhaps_at(pages, MAX(ref, ref_of(1, 0)));
    const char *first = (const char *)chunk.item;
    return (struct span){first, first + MIN(chunk.size, CHUNK_PREFETCH_MAX) - 1};
}

/* Adds the chunks that the key may be in, at most two, or else its word of the ghosts. */
static inline struct span *add_spans(const struct cache *cache, uint64_t hash,
                                     const struct bucket *bucket, uint32_t rows, struct span *out)
{
    uint8_t tag = tag_of(hash);
    unsigned matches = bucket_match(bucket, tag);
    for (unsigned passed = 1; unlikely(matches == 0); passed++) {
        if (bucket_overflow(bucket, tag) == 0 || passed == ROWS_MAX) {
            const char *word = (const char *)ghosts_word(&cache->ghosts, hash);
            prefetch_to_write(bucket); /* a key that is absent is probably about to be stored */
            *out++ = (struct span){word, word};
            return out;
        }
        bucket = bucket_at(&cache->index, hash, (row_of(position_of(hash), rows) + passed) % rows);
        matches = bucket_match(bucket, tag);
    }
    *out++ = span_of(&cache->pages, load_once(&bucket->refs[slot_pop(&matches)]));
    if (unlikely(matches))
        *out++ = span_of(&cache->pages, load_once(&bucket->refs[slot_pop(&matches)]));
    return out;
}

/* A read writes to a header only if its stamp is old, so cores can share those of popular items. */
static WITHOUT_ASAN void claim_headers(const struct span *span, const struct span *end,
                                       uint32_t stamp)
{
    for (; span < end; span++) {
        const struct item *item = (const struct item *)span->first;
        if (span->first != span->last && load_relaxed(&item->stamp) != stamp) {
            prefetch_to_write(&item->stamp);
            prefetch_to_write(&item->key_length);
        }
    }
}

void prefetch_keys(const struct cache_worker *worker, const uint64_t *hashes, size_t count)
{
    assert(count <= CACHE_PREFETCH_MAX);
    if (WITH_TSAN)
        return;
    const struct cache *cache = worker->cache;
    const struct index *index = &cache->index;
    uint32_t rows = index_rows(index);

    const struct bucket *buckets[CACHE_PREFETCH_MAX];
    for (size_t i = 0; i < count; i++) {
        buckets[i] = bucket_at(index, hashes[i], row_of(position_of(hashes[i]), rows));
    }
    for (size_t i = 0; i < count; i++) {
        touch(buckets[i]);
        prefetch(buckets[i] + 1); /* where it overflows to, and no further TLB miss */
    }

    struct span spans[2 * CACHE_PREFETCH_MAX];
    struct span *end = spans;
    for (size_t i = 0; i < count; i++)
        end = add_spans(cache, hashes[i], buckets[i], rows, end);
    for (const struct span *span = spans; span < end; span++) {
        for (const char *line = span->first; line < span->last; line += CACHE_LINE)
            touch(line);
        touch(span->last);
    }

    /* Last, to leave other cores the least time to take these lines back. */
    for (size_t i = 0; i < count; i++)
        prefetch_to_write(stripe_of(index, hashes[i]));
    if (worker->cas_returns_to_skip > 0)
        prefetch_to_write(&cache->next_cas);
    claim_headers(spans, end, worker_stamps(worker).now);
}
